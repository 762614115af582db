"""The elements of a page's events, in ObsPy's order."""

from __future__ import annotations

import numpy as np

from ...schema import Integers
from ..bulletin import AMPLITUDE_TYPE, CREATOR, EDGE_COMMENT, NAMESPACE, Page
from ..bulletin_magnitudes import MagnitudePage
from ..columns import Ids, is_known, objects
from ..origin_geometry import CONFIDENCE_PERCENT
from .elements import (
    Field,
    as_times,
    element,
    escaped_column,
    leaf,
    leaves,
    line,
    only,
    opening,
    quantity,
    reference,
    resource,
    resource_ids,
    streams,
)
from .extras import Prefixes
from .own_picks import own_pick_fields

EVENT = 2  # the depth of an event's element
_PART, _FIELD = EVENT + 1, EVENT + 2
_QUALITY = (
    "associated_phase_count used_phase_count associated_station_count used_station_count "
    "standard_error azimuthal_gap secondary_azimuthal_gap minimum_distance maximum_distance "
    "median_distance"
)

Section = tuple[list[Field], Integers]  # and where each event's rows begin


def creation_info(depth: int) -> list[Field]:
    return element(depth, "creationInfo", [leaf(depth + 1, *pair) for pair in CREATOR.items()])


def event_sections(page: Page, prefixes: Prefixes) -> list[Section]:
    each, sizes = np.arange(len(page.event_ids.heads) + 1), page.magnitudes
    pick_ids, origin_ids = page.pick_ids, page.event_ids.ending("/origin")
    if page.originals is None:
        picks = _picks(page, stream := streams(_FIELD, page.codes))
    else:
        pick_ids = Ids(
            objects(resource_ids(pick_ids.texts())), np.full(len(page.owners), "", object)
        )
        picks = own_pick_fields(_PART, page.originals, pick_ids.heads, prefixes)
        stream = streams(_FIELD, page.codes) if is_known(page.amplitudes).any() else Field("")
    start = [
        *opening(EVENT, "event", page.event_ids),
        *reference(_PART, "preferredOriginID", origin_ids),
        *(reference(_PART, "preferredMagnitudeID", sizes.ids) if sizes else []),
        *opening(_PART, "origin", origin_ids),
        *_origins(page),
    ]
    extras = page.event_extras.items()
    end = [leaf(_PART, f"{prefixes[NAMESPACE]}:{name}", values) for name, values in extras]
    return [
        (start, each),
        (_arrivals(page, pick_ids), page.bounds),
        ([line(_PART, "</origin>")], each),
        *(_magnitudes(sizes, origin_ids, each) if sizes else []),
        (picks, page.bounds),
        (_amplitudes(page, pick_ids, stream), page.bounds),
        *([(_readings(sizes, pick_ids), sizes.bounds)] if sizes else []),
        ([*end, line(EVENT, "</event>")], each),
    ]


def _origins(page: Page) -> list[Field]:
    inner, fields = _FIELD + 1, []
    for name, values in {"time": as_times(page.origin_times), **page.origins}.items():
        fields += quantity(_FIELD, name, values, page.origin_errors[name])
    shape = [
        leaf(inner, "preferredDescription", "confidence ellipsoid"),
        *leaves(inner, page.ellipse),
        leaf(inner, "confidenceLevel", str(CONFIDENCE_PERCENT)),
        *element(inner, "confidenceEllipsoid", leaves(inner + 1, page.ellipsoid)),
    ]
    has_shape = is_known(page.ellipse["horizontal_uncertainty"])
    return [
        *fields,
        leaf(_FIELD, "depthType", page.depth_type),
        *element(_FIELD, "quality", leaves(inner, page.quality, _QUALITY)),
        leaf(_FIELD, "type", "hypocenter"),
        leaf(_FIELD, "evaluationMode", "automatic"),
        *only(page.at_edge, element(_FIELD, "comment", [leaf(inner, "text", EDGE_COMMENT)])),
        *creation_info(_FIELD),
        *only(has_shape, element(_FIELD, "originUncertainty", shape)),
    ]


def _arrivals(page: Page, pick_ids: Ids) -> list[Field]:
    inner, columns = _FIELD + 1, page.arrivals
    fields = [
        *reference(inner, "pickID", pick_ids),
        leaf(inner, "phase", columns["phase"]),
        *leaves(inner, columns, "time_correction azimuth distance"),
        *quantity(inner, "takeoffAngle", columns["takeoff_angle"]),
        *leaves(inner, columns, "time_residual time_weight"),
    ]
    return resource(_FIELD, "arrival", page.stems.ending("/arrival"), fields)


def _picks(page: Page, stream: Field) -> list[Field]:
    fields = [*quantity(_FIELD, "time", as_times(page.pick_times), page.pick_errors), stream]
    fields += leaves(_FIELD, page.picks)
    for texts in page.pick_comments:
        text = leaf(_FIELD + 1, "text", escaped_column(texts))
        fields += only(is_known(texts), element(_FIELD, "comment", [text]))
    return resource(_PART, "pick", page.pick_ids, fields)


def _amplitudes(page: Page, pick_ids: Ids, stream: Field) -> list[Field]:
    fields = [
        *quantity(_FIELD, "genericAmplitude", page.amplitudes),
        leaf(_FIELD, "type", AMPLITUDE_TYPE),
        *reference(_FIELD, "pickID", pick_ids),
        stream,
    ]
    return resource(_PART, "amplitude", page.amplitude_ids, fields)


def _magnitudes(page: MagnitudePage, origin_ids: Ids, each: Integers) -> list[Section]:
    """Each event's own, and then its station magnitudes."""
    known = is_known(page.ids.heads)
    start = [
        *opening(_PART, "magnitude", page.ids),
        *quantity(_FIELD, "mag", page.magnitudes["mag"], page.errors),
        *leaves(_FIELD, page.magnitudes, "magnitude_type"),
        *reference(_FIELD, "originID", origin_ids),
        *leaves(_FIELD, page.magnitudes, "station_count"),
        leaf(_FIELD, "evaluationMode", "automatic"),
    ]
    contribution = [
        *reference(_FIELD + 1, "stationMagnitudeID", page.station_magnitude_ids),
        *leaves(_FIELD + 1, page.contributions, "weight residual"),
    ]
    station = [
        *reference(_FIELD, "originID", origin_ids.at(page.owners)),
        *quantity(_FIELD, "mag", page.station_magnitudes["mag"]),
        *leaves(_FIELD, page.station_magnitudes, "station_magnitude_type"),
        *reference(_FIELD, "amplitudeID", page.amplitude_ids),
        streams(_FIELD, page.codes),
    ]
    return [
        (only(known, start), each),
        (element(_FIELD, "stationMagnitudeContribution", contribution), page.bounds),
        (only(known, [line(_PART, "</magnitude>")]), each),
        (resource(_PART, "stationMagnitude", page.station_magnitude_ids, station), page.bounds),
    ]


def _readings(page: MagnitudePage, pick_ids: Ids) -> list[Field]:
    columns = page.amplitudes
    fields = [
        *quantity(_FIELD, "genericAmplitude", columns["generic_amplitude"]),
        *leaves(_FIELD, columns, "type unit"),
        *quantity(_FIELD, "period", columns["period"]),
        *leaves(_FIELD, columns, "snr"),
        *reference(_FIELD, "pickID", pick_ids.at(page.pick_rows)),
        streams(_FIELD, page.codes),
        *([] if page.times is None else quantity(_FIELD, "scalingTime", as_times(page.times))),
        *leaves(_FIELD, columns, "magnitude_hint"),
    ]
    return resource(_PART, "amplitude", page.amplitude_ids, fields)
