"""The formats of 3D models. Each file is written here from its specification, or is a real one."""

import contextlib
import warnings

import numpy as np
import pandas as pd
import pyproj
import pytest
import tilted_world as world
from worlds import CENTRE, WGS84, degrees, square

from obspy_octo import Associator, InputError, VelocityModel, VelocityModel3D
from obspy_octo.options import as_model

ARRAYS = world.node_arrays()
PLAIN = VelocityModel3D.from_grid(**ARRAYS)
read = VelocityModel3D.read
PARKFIELD = {"origin": (35.96, -120.504667)}


def assert_tilted(model, tolerance=2e-3, ratio=world.RATIO):
    rng = np.random.default_rng(0)
    places = (*degrees(*rng.uniform(-12, 12, (2, 100))).values(), rng.uniform(1, 14, 100))
    vp = world.vp_at(world.on_map(*places))
    assert model.velocity("P", *places) == pytest.approx(vp, abs=tolerance)
    assert model.velocity("S", *places) == pytest.approx(vp / ratio, abs=tolerance)


def node_table():
    axes = np.meshgrid(ARRAYS["depth"], ARRAYS["latitude"], ARRAYS["longitude"], indexing="ij")
    columns = dict(zip(("depth", "latitude", "longitude"), axes, strict=True))
    columns |= {wave: ARRAYS[wave] for wave in ("vp", "vs")}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def turned(x, y, azimuth, left=False):
    """East and north of points on axes whose y has this azimuth."""
    x, angle = -x if left else x, np.radians(azimuth)
    return x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)


def turned_table():
    z, y, x = (a.ravel() for a in np.meshgrid([0.0, 20], *2 * [np.arange(-30.0, 31, 5)]))
    east, north = turned(x, y, 25)
    vp = world.vp_at(np.column_stack([east, north, z]))
    return pd.DataFrame({**degrees(east, north), "x": x, "y": y, "z": z, "vp": vp, "vs": vp / 1.75})


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".parquet", ".json"])
def test_a_table_in_any_order_is_the_same_model(tmp_path, suffix):
    table, path = node_table().sample(frac=1, random_state=0), tmp_path / f"model{suffix}"
    if suffix == ".parquet":
        pytest.importorskip("pyarrow")
        table.to_parquet(path)
    elif suffix == ".json":
        table.to_json(path, orient="records", double_precision=15)
    else:
        table.to_csv(path, index=False)
    assert_tilted(read(path))
    assert as_model("velocity_model", path) == read(path)
    with pytest.raises(InputError, match=r"VelocityModel3D.read"):
        VelocityModel.read(path)


def test_other_names_and_units_and_missing_rows(tmp_path):
    table = node_table().query("depth != 2 or latitude < 42")
    columns = {
        "Lon": table["longitude"],
        "Lat": table["latitude"],
        "Elevation (m)": -1000 * table["depth"],
        "Vp (m/s)": 1000 * table["vp"],
        "Vp/Vs": 1.9,
    }
    pd.DataFrame(columns).to_csv(tmp_path / "model.txt", sep="\t", index=False)
    assert_tilted(read(tmp_path / "model.txt"), ratio=1.9)


def test_a_profile_with_its_place_is_still_a_1d_model(tmp_path):
    (path := tmp_path / "profile.csv").write_text("lat,lon,depth,vp,vs\n4,5,0,5,3\n4,5,9,6,3.4\n")
    assert isinstance(as_model("velocity_model", path), VelocityModel)


def test_a_turned_grid_is_read_by_its_degrees_or_by_its_origin(tmp_path):
    turned_table().to_csv(both := tmp_path / "both.csv", index=False)
    assert_tilted(read(both))
    turned_table().drop(columns=["latitude", "longitude"]).to_csv(km := tmp_path / "km.csv")
    model = read(km, origin=CENTRE, rotation=25, handedness="right")
    assert_tilted(model)
    with pytest.raises(InputError, match="lacks its rotation and handedness"):
        read(km, origin=CENTRE)
    model.write(tmp_path / "resampled.csv")
    assert_tilted(read(tmp_path / "resampled.csv"))


def test_easting_and_northing_need_their_crs(tmp_path):
    project = pyproj.Proj("EPSG:32633")
    axes = (centre + np.arange(-3e4, 3.1e4, 5e3) for centre in project(*CENTRE[::-1]))
    east, north, depth = (axis.ravel() for axis in np.meshgrid(*axes, [0.0, 20]))
    vp = world.vp_at(world.on_map(*project(east, north, inverse=True)[::-1], depth))
    columns = {"easting": east, "northing": north, "depth": depth, "vp": vp}
    pd.DataFrame(columns).to_csv(path := tmp_path / "utm.csv", index=False)
    assert_tilted(read(path, crs=32633, vp_vs=world.RATIO))
    with pytest.raises(InputError, match="crs="):
        read(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: pd.concat([t, t[5:6].assign(vp=5.0)]), "line 326: this node is given again"),
        (lambda t: t.assign(latitude=t["latitude"].where(t.index != 7)), "line 9: .* missing"),
        (lambda t: t.assign(depth=t["depth"] + t.index / 1e3), "share their depths"),
        (lambda t: t.drop(columns="vp"), "S velocities alone"),
        (lambda t: t.drop(columns="depth"), "no depth column"),
        (lambda t: t.drop(columns="vs").rename(columns={"vp": "vp (%)"}), "reference model"),
        (lambda t: t[:0], "no nodes"),
    ],
)
def test_a_bad_table_is_refused_with_a_cure(tmp_path, change, words):
    change(node_table()).to_csv(tmp_path / "model.csv", index=False)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "model.csv")


def on_simple_map(east, north):
    latitude = CENTRE[0] + north / 111.195
    return latitude, CENTRE[1] + east / 111.195 / np.cos(np.radians(latitude))


def by_proj(definition, east_of_origin=0):
    project = pyproj.Proj(f"{definition} +lat_0=42 +lon_0=13 +units=km")
    return lambda east, north: project(east - east_of_origin, north, inverse=True)[::-1]


TRANSFORMS = {
    "SIMPLE": on_simple_map,
    "SDC": lambda east, north: degrees(east, north).values(),  # which it approximates
    "TRANS_MERC RefEllipsoid WGS-84": by_proj("+proj=tmerc +ellps=WGS84"),
    "AZIMUTHAL_EQUIDIST RefEllipsoid WGS-84": by_proj("+proj=aeqd +R=6378137"),
    "LAMBERT RefEllipsoid Clarke-1880 FirstStdParal 30 SecondStdParal 60": by_proj(
        "+proj=lcc +ellps=clrk80 +lat_1=30 +lat_2=60"
    ),
}


def write_grids(folder, transform="SIMPLE", kind="SLOW_LEN", dtype="<f4", turn=30):
    """North lies `turn` degrees clockwise from the y axis."""
    x, y, z = np.meshgrid(*(np.arange(n) * 2.0 + 1 for n in (28, 30, 10)), indexing="ij")
    places = TRANSFORMS[transform](*turned(x - 28, y - 30, -turn))
    vp = world.vp_at(world.on_map(*places, z - 2))
    width = "DOUBLE" if "8" in dtype else "FLOAT"
    for phase, speeds in (("P", vp), ("S", vp / world.RATIO)):
        values = {"SLOW_LEN": 2 / speeds, "VELOCITY_METERS": 1e3 * speeds, "SLOW2": speeds**-2}
        values[kind].astype(dtype).tofile(folder / f"m.{phase}.mod.buf")
        (folder / f"m.{phase}.mod.hdr").write_text(
            f"28 30 10  -28.0 -30.0 -2.0  2.0 2.0 2.0 {kind} {width}\n"
            f"TRANSFORM  {transform}  LatOrig 42.0  LongOrig 13.0  RotCW {turn}\n"
        )
    return folder / "m.P.mod.hdr"


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_nonlinloc_grids_in_every_transform(tmp_path, transform):
    assert_tilted(read(write_grids(tmp_path, transform)), 3e-3 if transform == "SDC" else 2e-4)


@pytest.mark.parametrize(
    ("kind", "dtype"), [("VELOCITY_METERS", "<f4"), ("SLOW2", "<f8"), ("SLOW_LEN", ">f4")]
)
def test_nonlinloc_grids_of_every_kind_by_any_of_their_names(tmp_path, kind, dtype):
    assert_tilted(model := read(write_grids(tmp_path, kind=kind, dtype=dtype)))
    assert read(tmp_path / "m.S.mod.buf") == model


def test_a_grid_that_does_not_say_where_it_lies_or_is_cut_short(tmp_path):
    header = write_grids(tmp_path)
    with pytest.raises(InputError, match="takes no origin"):
        read(header, origin=CENTRE)
    header.write_text(header.read_text().split("TRANSFORM")[0] + "TRANSFORM  NONE\n")
    with pytest.raises(InputError, match=r"no TRANSFORM.*origin"):
        read(header)
    told = {"origin": CENTRE, "rotation": -30, "handedness": "right", "vp_vs": world.RATIO}
    assert_tilted(read(header, **told), 5e-3)
    (tmp_path / "m.P.mod.buf").write_bytes(bytes(100))
    with pytest.raises(InputError, match="100 bytes, and its header asks for 33,600"):
        read(header, **told)


def test_real_nonlinloc_files(data):
    folder = data / "formats" / "3d"
    slowness = np.fromfile(folder / "nevada.P.mod.buf", "<f4")[:25]
    model = read(folder / "nevada.P.mod.hdr", vp_vs=1.7)
    assert model.velocity("P", 39.4, -120, np.arange(25) - 2.5) == pytest.approx(1 / slowness)
    # Grid2Time's own times from station BAB, which are of first order, in constant cells.
    theirs = np.fromfile(folder / "nevada.P.BAB.time.buf", "<f4")[: 101 * 25].reshape(101, 25)
    km, rows = np.arange(5.0, 60, 5), np.arange(5, 20, 5)[:, None]
    east, north, _ = WGS84.fwd(0 * km - 120, 0 * km + 39.6, 0 * km + 80, 1e3 * km)
    ours = model.travel_time("P", (north, east, rows - 3), (39.6, -120, -2.659))
    assert ours == pytest.approx(theirs[km.astype(int), rows], rel=0.02)
    with pytest.raises(InputError, match="not of velocities"):
        read(folder / "nevada.P.BAB.time.hdr")
    with pytest.raises(InputError, match=r"header-only.P.mod.buf is missing"):
        read(folder / "header-only.P.mod.hdr")


def simul_text(left=True, ratio=world.RATIO):
    across, down = np.array([-900, -130, -100, 0, 40, 900.0]), np.array([-150, -1, 8, 30, 650.0])
    z, y, x = np.meshgrid(down, across, across, indexing="ij")
    vp = world.vp_at(np.stack([*turned(x, y, 20, left), z], axis=-1)).clip(2.5, 12)
    vp[0] = vp[-1] = vp[:, 0] = vp[:, :, -1] = 0.12
    lines = [" 1.0  6  6  5  1   computed"]
    lines += ["".join(f"{km:6.1f}" for km in axis) for axis in (across, across, down)]
    lines += ["  2  2  2", "  0  0  0", "", "  0  0  0"]
    for row in [*vp.reshape(-1, 6), *np.full((30, 6), ratio)]:
        lines += ["".join(f"{v:5.2f}" for v in part) for part in (row[:4], row[4:])]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("handedness", ["left", "right"])
def test_a_simul_file_with_padding_wrapped_lines_and_numbers_that_touch(tmp_path, handedness):
    (path := tmp_path / "MOD").write_text(text := simul_text(handedness == "left"))
    assert "-900.0-130.0" in text
    model = read(path, origin=CENTRE, rotation=20, handedness=handedness)
    rng = np.random.default_rng(0)
    x, y, z = rng.uniform(0, 25, (3, 50))
    east, north = turned(x, y, 20, handedness == "left")
    vp = world.vp_at(np.column_stack([east, north, z]))
    assert model.velocity("P", *degrees(east, north).values(), z) == pytest.approx(vp, abs=0.01)
    assert model.velocity("S", *CENTRE, -5) == pytest.approx(4.92 / world.RATIO, abs=0.01)


def test_what_a_simul_file_does_not_say_is_asked_for(tmp_path):
    (path := tmp_path / "MOD").write_text(simul_text())
    with pytest.raises(InputError, match=r"SIMUL.*lacks its origin and rotation and handedness"):
        Associator(world.STATIONS, velocity_model=path)
    told = {"origin": CENTRE, "rotation": 0, "handedness": "left"}
    for text, words in [(simul_text()[:-40], "is whole"), (simul_text(ratio=3.1), "should hold")]:
        path.write_text(text)
        with pytest.raises(InputError, match=words):
            read(path, **told)


def test_real_simul_files(data):
    folder = data / "parkfield"
    model = read(
        folder / "pkf3D_P.vel", **PARKFIELD, rotation=-40.8, handedness="right", vp_vs=1.75
    )
    nodes = pd.read_csv(folder / "model-3d.csv").query("0 <= depth <= 24")
    nodes = nodes[np.hypot(nodes["latitude"] - 35.96, nodes["longitude"] + 120.5) < 0.25]
    ours = model.velocity("P", nodes["latitude"], nodes["longitude"], nodes["depth"])
    assert np.abs(ours - nodes["vp"]).quantile(0.95) < 0.02

    other = read(folder / "pkf3D_PS.vel", **PARKFIELD, rotation=137.2, handedness="left")
    places = nodes["latitude"], nodes["longitude"], nodes["depth"]
    assert np.median(np.abs(other.velocity("P", *places) - ours)) < 0.15
    assert 1.6 < np.median(other.velocity("P", *places) / other.velocity("S", *places)) < 1.9

    p, s = (data / "formats" / "3d" / f"diehl-{phase}.simul" for phase in ("pg", "sg"))
    told = {"origin": (47, 8), "rotation": 0, "handedness": "left"}
    assert read(p, vs=s, **told).velocity("S", 47, 8, 80) == pytest.approx(4.7, abs=0.2)
    with pytest.warns(UserWarning, match="If they are vs"):
        read(s, vp_vs=1.7, **told)


def write_netcdf(path, form="NETCDF4", unit="m.s-1", title="depth below sea level"):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(path, "w", format=form) as file:
        for name in ("depth", "latitude", "longitude"):
            file.createDimension(name, len(ARRAYS[name]))
            file.createVariable(name, "f8", (name,))[:] = ARRAYS[name]
        file["depth"].setncatts({"units": "kilometers", "positive": "down", "long_name": title})
        # Their Voigt average is vs.
        for name, values in {
            "Vp": ARRAYS["vp"],
            "VSV": 0.9 * ARRAYS["vs"],
            "VSH": 1.38**0.5 * ARRAYS["vs"],
        }.items():
            own = file.createVariable(
                name, "f4", ("longitude", "depth", "latitude"), fill_value=9e4
            )
            own[:], own.units = 1000 * values.transpose(2, 0, 1), unit
            own[4, 1, 4] = np.ma.masked
    return path


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_with_gaps_units_and_polarisations(tmp_path, form):
    path = write_netcdf(tmp_path / "model.nc", form)
    assert_tilted(as_model("velocity_model", path))
    assert_tilted(part := read(path, region=square(25, (0, 14))))
    assert "of 4 by 5 by 5 nodes" in repr(part)
    path.write_bytes(path.read_bytes()[:-1500])
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_netcdf_of_perturbations_or_from_the_surface(tmp_path):
    with pytest.raises(InputError, match="reference model"):
        read(write_netcdf(tmp_path / "anomaly.nc", unit="%"))
    path = write_netcdf(tmp_path / "model.nc", title="Depth below surface")
    with pytest.warns(UserWarning, match="surface="):
        read(path)
    raised = read(path, surface=1500).velocity("P", *CENTRE, 3.5)
    assert raised == pytest.approx(PLAIN.velocity("P", *CENTRE, 5))


def test_geocsv_under_a_real_header(data, tmp_path):
    table = node_table()
    waves = {name: table[name[:2].lower()] for name in ("VSV", "VSH", "VPV", "VPH")}
    table = table[["latitude", "longitude", "depth"]].assign(**waves, RHO=2700)
    header = (data / "formats" / "3d" / "emc-header.geocsv").read_text().rstrip() + "\n"
    (path := tmp_path / "model.csv").write_text(header)
    with pytest.raises(InputError):
        read(path)
    path.write_text(header + 30 * "# note: more\n" + table.to_csv(sep="|", index=False))
    assert_tilted(read(path, surface=0))
    with pytest.warns(UserWarning, match="from the surface"):
        assert_tilted(as_model("velocity_model", path))


@pytest.mark.parametrize("kind", ["table", "simul", "header"])
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    rng, path, told = np.random.default_rng(0), write_grids(tmp_path), {}
    if kind == "table":
        node_table()[::2].to_csv(path := tmp_path / "model.csv", index=False)
    if kind == "simul":
        (path := tmp_path / "MOD").write_text(simul_text())
        told = {"origin": CENTRE, "rotation": 0, "handedness": "left"}
    whole, outcomes = path.read_bytes(), 0
    for _ in range(120):
        at = rng.integers(min(len(whole), 400))
        filling = rng.choice(["", "-", "9e99", "nan", "\n", "0", ",", " 99999999 ", "\0", "inf"])
        path.write_bytes(whole[:at] + filling.encode() + whole[at + rng.integers(6) :])
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            assert 0 < read(path, **told).velocity("S", *CENTRE, 5) < 20
            outcomes += 1
    assert 0 < outcomes < 120
