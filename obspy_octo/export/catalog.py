"""A result as an ObsPy Catalog."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import compress, repeat
from typing import Any

from obspy import UTCDateTime
from obspy.core.event import (
    Amplitude,
    Arrival,
    Comment,
    ConfidenceEllipsoid,
    CreationInfo,
    Event,
    Magnitude,
    Origin,
    OriginQuality,
    OriginUncertainty,
    Pick,
    QuantityError,
    StationMagnitude,
    StationMagnitudeContribution,
    WaveformStreamID,
)

from ..schema import Integers
from ..solution import Solution
from ..tables.station_codes import Codes
from .bulletin import (
    AMPLITUDE_TYPE,
    CREATOR,
    EDGE_COMMENT,
    NAMESPACE,
    PREFIX,
    Bulletin,
    Page,
)
from .bulletin_magnitudes import MagnitudePage
from .catalog_class import Catalog
from .cloning import Cloner, Factory, best_factory
from .columns import Columns, Ids, listed, plain, spans_of
from .origin_geometry import CONFIDENCE_PERCENT
from .pending import PendingEvents


def build_catalog(solution: Solution, factory: type[Factory] | None = None) -> Catalog:
    """The events that remain in `result.events`. The user's own Picks are copied, not shared."""
    bulletin, kind = Bulletin(solution), factory or best_factory()
    pending = PendingEvents(bulletin.pages(kind.snapshot), partial(_events, kind))
    catalog = Catalog(resource_id=bulletin.catalog_id, creation_info=dict(CREATOR))
    catalog.nsmap = {PREFIX: NAMESPACE}
    # An ObsPy whose objects are new to us may also write them in a new way.
    catalog.events = pending if kind is Cloner else pending.all()
    return catalog


def _events(kind: type[Factory], page: Page) -> list[Event]:
    factory = kind(len(page.event_ids.heads))
    pick_ids, origin_ids = page.pick_ids.texts(), page.event_ids.ending("/origin").texts()
    picks = _picks(page, pick_ids, factory)
    contents: dict[str, Any] = {
        "amplitudes": _amplitudes(page, pick_ids, factory),
        "origins": [[origin] for origin in _origins(page, origin_ids, pick_ids, factory)],
    }
    if page.magnitudes is not None:
        readings = _read_amplitudes(page.magnitudes, page.pick_ids, factory)
        for own, span in zip(contents["amplitudes"], spans_of(page.magnitudes.bounds), strict=True):
            own += readings[span]
        contents |= _magnitudes(page.magnitudes, origin_ids, factory)
    events = factory.make(
        Event,
        factory.each_event,
        resource_id=page.event_ids.texts(),
        picks=[picks[span] for span in spans_of(page.bounds)],
        preferred_origin_id=origin_ids,
        **contents,
    )
    _attach_extras(events, page.event_extras, factory)
    return events


def _picks(page: Page, ids: list[str], factory: Factory) -> list[Pick]:
    owners = page.owners.tolist()
    if page.originals is not None:
        return factory.copy_picks(page.originals, owners, ids)
    return factory.make(
        Pick,
        owners,
        resource_id=ids,
        time=_times(page.pick_times),
        time_errors=factory.make(QuantityError, owners, uncertainty=plain(page.pick_errors)),
        waveform_id=_waveform_ids(page.codes.tolist(), owners, factory),
        comments=_pick_comments(page, factory),
        **listed(page.picks),
    )


def _pick_comments(page: Page, factory: Factory) -> list[list[Comment]]:
    by_pick: list[list[Comment]] = [[] for _ in range(len(page.owners))]
    for texts in map(plain, page.pick_comments):
        owners = list(compress(page.owners.tolist(), texts))
        comments = factory.make(Comment, owners, text=filter(None, texts))
        for own, comment in zip(compress(by_pick, texts), comments, strict=True):
            own.append(comment)
    return by_pick


def _amplitudes(page: Page, pick_ids: list[str], factory: Factory) -> list[list[Amplitude]]:
    """Each event's amplitudes. Their unit is the picker's, and unknown here."""
    ids = page.amplitude_ids.texts()

    def measured(column: Iterable[Any]) -> list[Any]:
        return list(compress(column, ids))

    owners = measured(page.owners.tolist())
    amplitudes = factory.make(
        Amplitude,
        owners,
        resource_id=measured(ids),
        generic_amplitude=measured(page.amplitudes.tolist()),
        type=repeat(AMPLITUDE_TYPE),
        pick_id=measured(pick_ids),
        waveform_id=_waveform_ids(measured(page.codes.tolist()), owners, factory),
    )
    by_event: list[list[Amplitude]] = [[] for _ in factory.each_event]
    for owner, amplitude in zip(owners, amplitudes, strict=True):
        by_event[owner].append(amplitude)
    return by_event


def _read_amplitudes(page: MagnitudePage, pick_ids: Ids, factory: Factory) -> list[Amplitude]:
    owners = page.owners.tolist()
    return factory.make(
        Amplitude,
        owners,
        resource_id=page.amplitude_ids.texts(),
        pick_id=pick_ids.at(page.pick_rows).texts(),
        waveform_id=_waveform_ids(page.codes.tolist(), owners, factory),
        scaling_time=repeat(None) if page.times is None else _times(page.times),
        **listed(page.amplitudes),
    )


def _magnitudes(page: MagnitudePage, origin_ids: list[str], factory: Factory) -> dict[str, Any]:
    """Columns of the events."""
    ids, station_ids = page.ids.texts(), page.station_magnitude_ids.texts()
    holders, spans = page.owners.tolist(), spans_of(page.bounds)
    stations = factory.make(
        StationMagnitude,
        holders,
        resource_id=station_ids,
        origin_id=[origin_ids[owner] for owner in holders],
        amplitude_id=page.amplitude_ids.texts(),
        waveform_id=_waveform_ids(page.codes.tolist(), holders, factory),
        **listed(page.station_magnitudes),
    )
    contributions = factory.make(
        StationMagnitudeContribution,
        holders,
        station_magnitude_id=station_ids,
        **listed(page.contributions),
    )

    def known(column: Iterable[Any]) -> list[Any]:
        return list(compress(column, ids))

    owners = known(factory.each_event)
    magnitudes = factory.make(
        Magnitude,
        owners,
        resource_id=known(ids),
        origin_id=known(origin_ids),
        mag_errors=factory.make(QuantityError, owners, uncertainty=known(plain(page.errors))),
        evaluation_mode=repeat("automatic"),
        station_magnitude_contributions=[contributions[span] for span in known(spans)],
        **{name: known(column) for name, column in listed(page.magnitudes).items()},
    )
    each = iter(magnitudes)
    return {
        "magnitudes": [[next(each)] if own else [] for own in ids],
        "station_magnitudes": [stations[span] for span in spans],
        "preferred_magnitude_id": ids,
    }


def _origins(page: Page, ids: list[str], pick_ids: list[str], factory: Factory) -> list[Origin]:
    each = factory.each_event
    arrivals = factory.make(
        Arrival,
        page.owners.tolist(),
        resource_id=page.stems.ending("/arrival").texts(),
        pick_id=pick_ids,
        **listed(page.arrivals),
    )
    errors = {
        f"{name}_errors": factory.make(QuantityError, each, uncertainty=sigmas)
        for name, sigmas in listed(page.origin_errors).items()
    }
    shapes = factory.make(
        OriginUncertainty,
        each,
        confidence_ellipsoid=factory.make(ConfidenceEllipsoid, each, **listed(page.ellipsoid)),
        preferred_description=repeat("confidence ellipsoid"),
        confidence_level=repeat(CONFIDENCE_PERCENT),
        **listed(page.ellipse),
    )
    creator = {name: repeat(value) for name, value in CREATOR.items()}
    return factory.make(
        Origin,
        each,
        resource_id=ids,
        time=_times(page.origin_times),
        depth_type=repeat(page.depth_type),
        origin_type=repeat("hypocenter"),
        evaluation_mode=repeat("automatic"),
        quality=factory.make(OriginQuality, each, **listed(page.quality)),
        origin_uncertainty=[None if one.horizontal_uncertainty is None else one for one in shapes],
        creation_info=factory.make(CreationInfo, each, **creator),
        comments=[
            factory.make(Comment, [owner], text=[EDGE_COMMENT]) if at_edge else []
            for owner, at_edge in enumerate(page.at_edge.tolist())
        ],
        arrivals=[arrivals[span] for span in spans_of(page.bounds)],
        **listed(page.origins),
        **errors,
    )


def _times(microseconds: Integers) -> list[UTCDateTime]:
    return [UTCDateTime(ns=time) for time in (1000 * microseconds).tolist()]


def _waveform_ids(codes: list[Codes], owners: Sequence[int], factory: Factory) -> list[Any]:
    names = (f"{part}_code" for part in Codes._fields)
    columns = dict(zip(names, zip(*codes, strict=True), strict=False))
    return factory.make(WaveformStreamID, owners, **columns)


def _attach_extras(objects: list[Any], columns: Columns, factory: Factory) -> None:
    """Set `extra`, where ObsPy keeps the values that QuakeML has no field for."""
    extras: list[dict[str, Any]] = [{} for _ in objects]
    for name, values in listed(columns).items():
        known = [value is not None for value in values]
        entries = [{"value": value, "namespace": NAMESPACE} for value in compress(values, known)]
        for extra, entry in zip(compress(extras, known), factory.mappings(entries), strict=True):
            extra[name] = entry
    holders = list(compress(objects, extras))
    for holder, mapping in zip(holders, factory.mappings(list(filter(None, extras))), strict=True):
        holder.extra = mapping
