"""The Catalog that builds its events late, against one of ObsPy's own with the same content."""

import copy
import gc
import io
import json
import os
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import obspy
import pytest
from handmade import AWKWARD_IDS, fill_every_field, full_result, make_result, with_obspy_picks
from obspy.core.event import Comment, Event, ResourceIdentifier

from obspy_octo import InputError, _core
from obspy_octo.export import bulletin
from obspy_octo.export import catalog as building
from obspy_octo.export.cloning import Factory

SPACE = "http://example.org/ns"


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(bulletin, "_PAGE_PICKS", 7)


@pytest.fixture
def built(monkeypatch):
    """The number of events on each page that was built."""
    counts, build = [], building._events
    monkeypatch.setattr(
        building,
        "_events",
        lambda kind, page: counts.append(len(events := build(kind, page))) or events,
    )
    return counts


def result_of(kind, n_events=12):
    result = full_result(
        n_events=n_events, ids=["IV.A.", "B"] if kind != "awkward" else AWKWARD_IDS
    )
    result.events["magnitude"] = np.resize([1.5, np.nan, 2.345], n_events)
    result.events["magnitude_type"] = "ML"
    result.events.loc[2, ["cov_dd", "score"]] = np.nan
    if kind == "obspy":
        result = with_obspy_picks(make_result(n_events, ids=["IV.A.", "IV.B."]))
        originals = result._context.originals
        for pick in originals[::5]:
            fill_every_field(pick)
        originals[1].resource_id = ResourceIdentifier()
        originals[2].comments.append(Comment(force_resource_id=False))
        originals[3].creation_info, originals[4].time_errors = {}, None
        originals[6].time.precision = 3
        originals[7].time_errors.extra = {"k": {"value": None, "namespace": SPACE}}
    return result


def plain_catalog(result):
    """Made by ObsPy's constructors."""
    source = building.build_catalog(result._solution, Factory)
    plain = obspy.Catalog(
        source.events, resource_id=source.resource_id.id, creation_info=source.creation_info
    )
    plain.nsmap = dict(source.nsmap)
    return plain


def text_of(catalog, format="QUAKEML", **options):
    text = io.BytesIO() if format != "JSON" else io.StringIO()
    catalog.write(text, format, **options)
    return text.getvalue()


@pytest.mark.parametrize("kind", ["table", "awkward", "obspy"])
def test_length_printing_and_quakeml_build_nothing_and_match_to_the_byte(kind, built, tmp_path):
    plain = plain_catalog(result := result_of(kind))
    built.clear()
    lazy = result.to_catalog()
    assert (len(lazy), lazy.count(), bool(lazy)) == (12, 12, True)
    assert (str(lazy), lazy.__str__(True)) == (str(plain), plain.__str__(True))
    assert text_of(lazy, "quakeml") == text_of(plain)
    assert built == []
    result.write(tmp_path / "events.xml")
    body = (tmp_path / "events.xml").read_bytes().split(b"\n", 2)[2]
    assert body == text_of(plain).split(b"\n", 2)[2]


def test_an_index_builds_one_page_and_an_edit_there_is_written(built):
    lazy = result_of("table").to_catalog()
    assert lazy[5] is lazy[-7] is lazy[np.int64(5)]
    lazy[5].picks[0].phase_hint = "Pn"
    assert obspy.read_events(io.BytesIO(text_of(lazy)))[5].picks[0].phase_hint == "Pn"
    assert built == [2]


def test_later_changes_to_the_result_or_the_picks_do_not_reach_it():
    result = result_of("obspy")
    expected, lazy = plain_catalog(result), result.to_catalog()
    for table in (result.events, result.assignments, result.stations):
        for name in table.select_dtypes(["number", "bool"]):
            table.loc[:, name] = table[name].to_numpy()[::-1]
    for pick in result._context.originals:
        pick.time += 1
        pick.waveform_id.station_code, pick.resource_id = "X", "smi:user/other"
        for comment in pick.comments:
            comment.text = "changed"
        for entry in pick.get("extra", {}).values():
            entry["namespace"] = "urn:other"
        pick.comments.clear()
    assert text_of(lazy) == text_of(expected)
    assert text_of(lazy[:]).split(b"<event ")[1:] == text_of(expected[:]).split(b"<event ")[1:]
    assert lazy == expected


def set_attribute(name, value):
    return lambda catalog, _: setattr(catalog, name, copy.deepcopy(value))


def resolves(event):
    pairs = zip(event.origins[0].arrivals, event.picks, strict=False)
    found = [arrival.pick_id.get_referred_object() is pick for arrival, pick in pairs]
    return event.preferred_origin() is event.origins[0], found


def without_ids(text):
    return re.sub(r"smi:local/[-\w]{36}", "", text if isinstance(text, str) else text.decode())


# Each takes a catalog and a number, and gives something that compares.
LOOKS = [
    lambda c, n: (len(c), bool(c), c.count()),
    lambda c, n: c.__str__(n % 2 == 0),
    lambda c, n: text_of(c),
    lambda c, n: text_of(c, nsmap={"mine": SPACE}, unknown=n),
    lambda c, n: c[n - 7],
    lambda c, n: resolves(c[n]),
    lambda c, n: c[n : n + 4 : 2].events,
    lambda c, n: c[n::-5].events,
    lambda c, n: c[str(n)],
    lambda c, n: c[1.0],
    lambda c, n: (c.resource_id.id, c.resource_id.get_referred_object() is c, c.creation_info),
    lambda c, n: setattr(c[n].origins[0], "depth", 100.0 * n),
    lambda c, n: setattr(c[n].picks[0], "phase_hint", "P&p"),
    lambda c, n: c[n].picks.pop(),
    lambda c, n: setattr(c[n], "extra", {"a": {"value": n, "namespace": SPACE}}),
    lambda c, n: c.comments.append(Comment(text=f"<{n}>", resource_id=f"smi:user/note/{n}")),
    lambda c, n: setattr(c.creation_info, "agency_id", "IV"),
    lambda c, n: c.nsmap.update(
        dict.fromkeys([c.nsmap.pop("octo", "") and "own"], bulletin.NAMESPACE)
    ),
    lambda c, n: delattr(c, "nsmap"),
    set_attribute("description", "a swarm"),
    set_attribute("resource_id", "smi:user/catalog"),
    set_attribute("creation_info", {"author": "someone"}),
    set_attribute("creation_info", None),
    set_attribute("extra", {"b": {"value": 1, "namespace": SPACE, "type": "attribute"}}),
]
TAKES_ALL = [
    lambda c, n: [event.resource_id.id for event in c],
    lambda c, n: list(reversed(c))[:2],
    lambda c, n: c.events.reverse(),
    lambda c, n: c.events is c.events,
    lambda c, n: setattr(c, "events", c[:n].events),
    lambda c, n: c.__delitem__(n),
    lambda c, n: c.__setitem__(n, c[0]),
    lambda c, n: c.append(Event(resource_id="smi:user/event")),
    lambda c, n: c.extend(c[:1]),
    lambda c, n: c.clear(),
    lambda c, n: (c + c[:2]).events,
    lambda c, n: (obspy.Catalog() + c).events,
    lambda c, n: c.__iadd__(c[n]) is c,
    lambda c, n: (c == c.copy(), c != c[1:], obspy.Catalog(c[:].events) == c, c[n] in c),
    lambda c, n: c.filter(f"depth > {n * 1000}", inverse=n % 2 == 0).events,
    lambda c, n: copy.copy(c).events is c.events,
    lambda c, n: resolves(copy.deepcopy(c)[n]),
    lambda c, n: resolves(pickle.loads(pickle.dumps(c))[n]),
    lambda c, n: {name: type(value) for name, value in vars(c).items()},
    lambda c, n: json.loads(text_of(c, "JSON"))["events"][:1],
    lambda c, n: text_of(c, "ZMAP"),
    lambda c, n: text_of(c, "NO SUCH FORMAT"),
    lambda c, n: text_of(c, validate=True),
]


def outcome(operation, catalog, number):
    try:
        value = operation(catalog, number)
    except Exception as error:
        return type(error)
    if isinstance(value, bytes):  # ObsPy numbers unnamed namespaces in the order of a set
        return without_ids(re.sub(rb' xmlns:ns\d="[^"]*"|(?<=ns)\d(?=:)', b"", value))
    return value


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["table", "obspy"])
@pytest.mark.parametrize("seed", range(20))
def test_random_operations_have_the_outcomes_of_a_plain_catalog(kind, seed):
    rng, result = np.random.default_rng(seed), result_of(kind)
    plain, lazy = plain_catalog(result), result.to_catalog()
    for step in range(12):
        choices = TAKES_ALL if rng.random() < 0.04 * step else LOOKS
        index, number = rng.integers(len(choices)), int(rng.integers(13))
        ours, theirs = (outcome(choices[index], one, number) for one in (lazy, plain))
        assert ours == theirs, (step, choices is LOOKS, index)
    assert outcome(LOOKS[2], lazy, 0) == outcome(LOOKS[2], plain, 0)
    assert lazy == plain


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("operation", range(len(LOOKS + TAKES_ALL)))
def test_each_operation_as_the_first(operation):
    result, act = result_of("table"), (LOOKS + TAKES_ALL)[operation]
    plain, lazy = plain_catalog(result), result.to_catalog()
    assert outcome(act, lazy, 3) == outcome(act, plain, 3)
    assert outcome(LOOKS[2], lazy, 0) == outcome(LOOKS[2], plain, 0)


@pytest.mark.parametrize("kind", ["table", "obspy"])
def test_an_id_from_its_text_finds_an_object_that_was_not_built(kind):
    result = make_result(6, start="1999-09-09", seed=len(kind))
    lazy = (with_obspy_picks(result) if kind == "obspy" else result).to_catalog()
    gc.collect()
    ids = re.findall(r'<arrival publicID="(.*?)"', text_of(lazy).decode())
    assert ResourceIdentifier(ids[-1]).get_referred_object() is lazy[-1].origins[0].arrivals[-1]
    first = re.search(r'<pick publicID="(.*?)"', text_of(lazy).decode())[1]
    assert ResourceIdentifier(first).get_referred_object() == lazy[0].picks[0]
    assert ResourceIdentifier(ids[0] + "/nothing").get_referred_object() is None


def test_every_kind_of_target(tmp_path):
    lazy = result_of("table").to_catalog()
    expected, path, link = text_of(lazy), tmp_path / "events.xml", tmp_path / "link.xml"
    for target in (path, str(path), os.fsencode(path)):
        assert lazy.write(target, format="QUAKEML") is None
        assert path.read_bytes() == expected
    os.link(path, link)
    path.write_bytes(2 * expected)
    with path.open("rb") as already_open:
        lazy.write(path, "QUAKEML")
        assert already_open.read() == link.read_bytes() == expected
    with path.open("wb") as file:
        lazy.write(file, "QUAKEML")
        assert not file.closed
    lazy.write(os.open(link, os.O_WRONLY), "QUAKEML")
    assert path.read_bytes() == expected
    for target, error in [
        (tmp_path / "no" / "folder.xml", FileNotFoundError),
        (tmp_path, OSError),
        (io.StringIO(), TypeError),
        (None, AttributeError),
    ]:
        with pytest.raises(error):
            lazy.write(target, "QUAKEML")
    assert sorted(tmp_path.iterdir()) == [path, link]


def test_a_failure_part_way_spoils_no_file(tmp_path):
    result = with_obspy_picks(make_result(6))
    result._context.originals[result.assignments["pick_idx"].iloc[-1]].extra = {"snr": 3}
    (old := tmp_path / "old.xml").write_text("old")
    for path in (old, tmp_path / "new.xml"):
        with pytest.raises(InputError, match="extra"):
            result.to_catalog().write(path, "QUAKEML")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_threads_get_the_same_events():
    lazy = result_of("table").to_catalog()
    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(lambda row: lazy[row % 12], range(48)))
    assert all(event is lazy.events[row % 12] for row, event in enumerate(seen))


def test_a_pickle_opens_without_this_package():
    script = "import sys, pickle; sys.modules['obspy_octo'] = None\n"
    script += (
        "catalog = pickle.load(sys.stdin.buffer); print(type(catalog).__module__, len(catalog))"
    )
    stored = pickle.dumps(result_of("obspy").to_catalog())
    done = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True)
    assert done.stdout.split() == [b"obspy.core.event.catalog", b"12"], done.stderr


def test_numbers_and_times_are_written_as_python_writes_them():
    rng = np.random.default_rng(0)
    scaled = rng.normal(size=4000) * 10.0 ** rng.integers(-12, 20, 4000)
    values = np.concatenate([scaled, scaled.round(8), scaled.round(2), [0, -0.0, 1e-4, 1e6, 1e16]])
    assert _core.format_rows([("", values, "", None)], len(values)) == list(
        map(repr, values.tolist())
    )
    times = np.sort(rng.integers(-2 * 10**15, 5 * 10**15, 2000)).view("datetime64[us]")
    assert _core.format_rows([("", times, "", None)], 2000) == [f"{time}Z" for time in times]
