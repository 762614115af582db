import copy
import gc
import pickle
import weakref
from collections import Counter

import pytest
from handmade import fill_every_field, full_result, with_obspy_picks
from obspy import UTCDateTime
from obspy.core.event import Comment, Pick, ResourceIdentifier
from obspy.core.util import AttribDict

from obspy_octo.export import cloning, resource_ids
from obspy_octo.export.catalog import build_catalog
from obspy_octo.export.cloning import Cloner, Factory, best_factory, collector_paused


@pytest.fixture(params=["table", "obspy"])
def result(request):
    result = full_result()
    result.events.loc[2, "cov_dd"] = float("nan")
    if request.param == "obspy":
        result = with_obspy_picks(result)
        fill_every_field(result._context.originals[0])
    return result


def parts(value):
    """Every object inside that could be changed, once for each place that holds it."""
    if isinstance(value, AttribDict | dict | list | ResourceIdentifier | UTCDateTime):
        yield value
    if isinstance(value, AttribDict | dict | list):
        for item in value if isinstance(value, list) else value.values():
            yield from parts(item)


def assert_resolves(catalog):
    for event in catalog:
        assert event.preferred_origin() is event.origins[0]
        for arrival, pick in zip(event.origins[0].arrivals, event.picks, strict=True):
            assert arrival.pick_id.get_referred_object() is pick
        for part in parts(event):
            if isinstance(part, AttribDict) and part.get("resource_id"):
                assert part.resource_id.get_referred_object() is part


def test_the_installed_obspy_can_be_cloned():
    assert best_factory() is Cloner


def test_clones_equal_constructed_objects_down_to_private_state(result):
    cloned, constructed = (
        build_catalog(result._solution, Cloner),
        build_catalog(result._solution, Factory),
    )
    assert cloned == constructed
    assert cloning._anatomy(cloned.events) == cloning._anatomy(constructed.events)
    assert str(cloned[0].origins[0]) == str(constructed[0].origins[0])


@pytest.mark.parametrize("factory", [Cloner, Factory])
def test_no_two_objects_share_a_part(result, factory):
    everything = [build_catalog(result._solution, factory).events for _ in range(2)]
    everything.append(result._context.originals)
    assert max(Counter(map(id, parts(everything))).values()) == 1


@pytest.mark.parametrize("factory", [Cloner, Factory])
def test_ids_resolve_within_their_own_catalog(result, factory):
    first, second = (
        build_catalog(result._solution, factory),
        build_catalog(result._solution, factory),
    )
    copies = [copy.deepcopy(first), pickle.loads(pickle.dumps(first))]
    for catalog in (first, second, *copies):
        assert_resolves(catalog)
        assert catalog == first


def test_a_new_identifier_finds_a_clone_and_clones_still_check_their_fields():
    pick = full_result(seed=7).to_catalog()[0].picks[0]
    assert ResourceIdentifier(pick.resource_id.id).get_referred_object() is pick
    with pytest.raises(ValueError, match="polarity"):
        pick.polarity = "U"


def test_picks_of_mixed_make_are_copied_as_deepcopy_copies_them():
    class Manual(Pick):
        pass

    result = with_obspy_picks(full_result())
    originals = result._context.originals
    originals[0] = Manual(**originals[0])
    originals[1].time_errors = None
    originals[2].extra = AttribDict({"list": {"value": [1, {2}], "namespace": "urn:x"}})
    for pick in originals[3:9]:
        pick.comments.append(Comment(text="0.5", resource_id="smi:user/probability"))
    cloned, constructed = (
        build_catalog(result._solution, Cloner),
        build_catalog(result._solution, Factory),
    )
    assert cloning._anatomy(cloned.events) == cloning._anatomy(constructed.events)
    assert max(Counter(map(id, parts([cloned.events, originals]))).values()) == 1
    assert_resolves(cloned)


def test_a_dropped_catalog_leaves_nothing_behind():
    def registry():
        gc.collect()
        names = ("_id_order", "_id_object_map", "_parent_id_tree")
        return [len(getattr(ResourceIdentifier, name)) for name in names]

    best_factory()
    result, before = full_result(seed=8), registry()
    pick = weakref.ref(result.to_catalog()[0].picks[0])
    assert registry() == before
    assert pick() is None


@pytest.mark.parametrize("fault", ["raises", "differs"])
def test_changed_internals_fall_back_on_the_constructors(fault, monkeypatch):
    expected = full_result().to_catalog()[:]  # built while ObsPy is as it was
    construct = ResourceIdentifier.__init__

    def with_new_state(self, *args, **kwargs):
        construct(self, *args, **kwargs)
        self.novelty = 1

    if fault == "raises":
        monkeypatch.setattr(resource_ids, "resourceid", None)
    else:
        monkeypatch.setattr(ResourceIdentifier, "__init__", with_new_state)
    best_factory.cache_clear()
    try:
        assert best_factory() is Factory
        assert full_result().to_catalog() == expected
    finally:
        best_factory.cache_clear()


def test_the_collector_is_left_as_it_was_found():
    with pytest.raises(KeyboardInterrupt), collector_paused():
        assert not gc.isenabled()
        raise KeyboardInterrupt
    assert gc.isenabled()
    gc.disable()
    try:
        with collector_paused():
            pass
        assert not gc.isenabled()
    finally:
        gc.enable()
