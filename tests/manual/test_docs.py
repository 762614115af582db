"""The manual against the product: no name is missing, and no link is dead."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import obspy_octo
from obspy_octo import (
    Associator,
    Calibration,
    Result,
    Tuning,
    VelocityModel,
    VelocityModel3D,
    schema,
    synthetic,
)
from obspy_octo.magnitude_scale import AMPLITUDE_TYPES
from obspy_octo.schema import ASSIGNMENT_COLUMNS, EVENT_COLUMNS, REJECTED_COLUMNS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "benchmarks/README.md", *sorted(ROOT.glob("docs/*.md"))]
API = (ROOT / "docs/api.md").read_text(encoding="utf-8")


def test_the_api_page_has_every_public_name():
    names = {*obspy_octo.__all__, *synthetic.__all__, *EVENT_COLUMNS, *ASSIGNMENT_COLUMNS}
    names |= set(REJECTED_COLUMNS)
    assert all(f'`"{kind}"`' in API for kind in schema.REJECTED_KINDS)
    for kind in (Associator, Calibration, Result, VelocityModel):
        names |= set(dir(kind))
    for kind in (Tuning, Calibration, synthetic.Score):
        names |= {field.name for field in dataclasses.fields(kind)}
    for function in (Associator, obspy_octo.associate_files, synthetic.simulate):
        names |= set(inspect.signature(function).parameters)
    spans = re.findall(r"`([^`\n]+)`", API)
    written = set(re.findall(r"\w+", " ".join(spans)))
    assert {name for name in names if not name.startswith("_")} - written == set()


def test_the_3d_page_has_every_method_and_keyword():
    page = (ROOT / "docs/3d.md").read_text(encoding="utf-8")
    written = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    for name in (name for name in dir(VelocityModel3D) if not name.startswith("_")):
        assert {name, *inspect.signature(getattr(VelocityModel3D, name)).parameters} - written <= {
            "self"
        }


def test_the_magnitudes_page_has_every_column_reason_and_type():
    page = (ROOT / "docs/magnitudes.md").read_text(encoding="utf-8")
    reasons = [words for name, words in vars(schema.Reason).items() if name.isupper()]
    names = [*schema.READING_COLUMNS, *reasons, *(f'"{kind}"' for kind in AMPLITUDE_TYPES)]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_the_api_page_has_the_defaults_of_tuning():
    for field in dataclasses.fields(Tuning):
        if field.default is not None:
            assert f"| `{field.name}` | {str(field.default).removesuffix('.0')} |" in API


def test_the_api_page_states_the_limits_in_force():
    section = API.partition("## Limits")[2]
    for limit, unit in [
        (schema.MOST_PICKS_A_MINUTE, "picks in any minute"),
        (schema.MOST_SITES, "sites"),
        (schema.MOST_STATION_ROWS, "rows"),
        (schema.LARGEST_RADIUS_KM, "km of its centre"),
        (schema.MOST_TABLE_COLUMNS, "columns"),
        (schema.LONGEST_LINE, "bytes a line"),
        (schema.MOST_VELOCITY_NODES, "nodes"),
        (schema.MOST_3D_NODES, "nodes at"),
    ]:
        assert f" {limit:,.0f} {unit}" in section


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
