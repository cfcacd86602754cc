"""One invented profile in the layouts of DOLfYN, CF and NDBC."""

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from bladerisk import InputError
from bladerisk.readers.currents import read_currents

TIME = pd.date_range("2024-01-01", periods=3, freq="10min")
RANGE = xr.DataArray([2.0, 4, 6, 8], dims="range", attrs={"units": "m"})
TIDE = xr.DataArray([1.0, -0.5, 0.8], {"time": TIME})
# North changes sign between the bins at 4 and 6 m, where a blend of bearings would go wrong.
EAST, NORTH = ((TIDE * part).assign_coords(range=RANGE) for part in (RANGE / 10, 1.2 - RANGE / 4))
EAST.attrs = NORTH.attrs = {"units": "m s-1"}
AT_5_M = np.outer(TIDE, [0.5, -0.05])
ON_BED, ABOVE = {"hub_height_m": 5, "instrument_height_m": 0}, {"hub_height_m": 15, "instrument_height_m": 20}
HUB = {"hub_height_m": 5}


def dolfyn(z_up=1.0, labels=("E", "N", "U"), unit="m s-1", factor=1.0, **attributes):
    vel = factor * xr.concat([EAST, NORTH, 0 * EAST], "dir").transpose("dir", "range", "time")
    vel.attrs = {"units": unit} if unit else {}
    matrix = np.repeat(np.diag([1, z_up, z_up])[..., None], 3, axis=2)
    return xr.Dataset(
        {"vel": vel, "orientmat": (("earth", "inst", "time"), matrix)},
        {"dir": list(labels)},
        {"coord_sys": "earth", "orientation": "AHRS", "inst_make": "Nortek"} | attributes,
    )


def cf():
    parts = {"u": (EAST, "eastward"), "v": (NORTH, "northward")}
    return xr.Dataset(
        {
            key: each.assign_attrs(standard_name=f"{way}_sea_water_velocity")
            for key, (each, way) in parts.items()
        }
    )


def ndbc(turn=0, **direction):
    bearing = (np.degrees(np.arctan2(EAST, NORTH)) + turn) % 360
    bearing.attrs = {"units": "degrees_true"} | direction
    data = xr.Dataset(
        {"water_spd": (100 * np.hypot(EAST, NORTH)).assign_attrs(units="cm/s"), "water_dir": bearing}
    )
    return placed(data, "depth", 12 - RANGE).expand_dims(latitude=[48.0], longitude=[-123.0], axis=[2, 3])


def placed(data, name, values, **attributes):
    return data.rename(range=name).assign_coords(
        {name: (name, np.asarray(values), {"units": "m"} | attributes)}
    )


def floored(data):
    return data.assign(floor=((), 12.0, {"standard_name": "sea_floor_depth_below_sea_surface", "units": "m"}))


@pytest.fixture
def read(tmp_path):
    def currents(data, engine="h5netcdf", **options):
        data.to_netcdf(tmp_path / "adcp.nc", engine=engine)
        return read_currents(tmp_path / "adcp.nc", **options)

    return currents


READ = {
    "classic format": (dolfyn(), ON_BED | {"engine": "scipy"}),
    "looks down": (dolfyn(-1), ABOVE),
    "looks down, by its roll": (dolfyn().drop_vars("orientmat").assign(roll=0 * TIDE + 178), ABOVE),
    "RDI looks up": (dolfyn(-1, orientation="up", inst_make="TRDI"), ON_BED),
    "RDI looks down": (dolfyn(1, orientation="", inst_make="TRDI"), ABOVE),
    "averages": (dolfyn(-1).rename({k: f"{k}_avg" for k in ("vel", "time", "range", "orientmat")}), ABOVE),
    "feet": (placed(dolfyn(), "range", RANGE / 0.3048, units="ft"), ON_BED),
    "knots by option": (dolfyn(unit="", factor=3600 / 1852), ON_BED | {"speed_unit": "knots"}),
    "north first": (dolfyn().isel(dir=[2, 1, 0]), ON_BED),
    "CF": (cf(), ON_BED),
    "CF heights": (placed(cf(), "z", RANGE, standard_name="height_above_sea_floor"), HUB),
    "CF levels": (floored(placed(cf(), "z", RANGE - 12, positive="up")), HUB),
    "CF below the sensor": (placed(cf(), "HEIGHT_ABOVE_SENSOR", -RANGE), ABOVE),
    "CF and its depth average": (cf().assign(mean=cf().u.mean("range", keep_attrs=True)), ON_BED),
    "own names": (xr.Dataset({"a": EAST, "b": NORTH}), ON_BED | {"columns": {"east": "a", "north": "b"}}),
    "NDBC": (floored(ndbc()), HUB),
    "direction from": (floored(ndbc(180, standard_name="sea_water_velocity_from_direction")), HUB),
    "direction from, by option": (floored(ndbc(180)), HUB | {"direction_is": "from"}),
}


@pytest.mark.parametrize("case", READ)
def test_each_layout_gives_the_same_current(read, case):
    data, options = READ[case]
    record = read(data, **options)
    np.testing.assert_allclose(record.velocity_m_s, AT_5_M, atol=1e-6)
    assert (record.time_s[0], record.warnings) == (TIME[0].timestamp(), ())


REFUSED = {
    "looks down": (dolfyn(-1), HUB, "looks down.*instrument_height_m"),
    "looks sideways": (dolfyn(0), ON_BED, "--where bin=1"),
    "instrument's axes": (dolfyn(labels="XYZ"), ON_BED, "are X, Y, Z.*rotate2"),
    "labels contradict": (dolfyn(coord_sys="inst"), ON_BED, "rotate2"),
    "unit contradicts": (dolfyn(), ON_BED | {"speed_unit": "knots"}, "but speed_unit says knots"),
    "one bin": (dolfyn().isel(range=[0]), ON_BED, "only at 2 m"),
    "one bin, selected": (dolfyn().isel(range=0), ON_BED, "only at 2 m"),
    "depths alone": (ndbc(), HUB, r"1 \(10 m from the surface\).*--where bin=1"),
    "two easts": (cf().assign(raw=cf().u), ON_BED, "u, raw each give"),
    "two places": (cf().expand_dims(station=2), ON_BED, "keep one place"),
    "wild bin": (cf().where(RANGE != 6, 20), ON_BED | {"hub_height_m": 4.1}, "beyond any tidal current"),
    "no currents": (xr.Dataset({"a": EAST}), ON_BED, "--column east="),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_cure(read, case):
    data, options, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(data, **options)


def test_a_bin_is_chosen_by_number_or_serves_a_hub_near_it(read):
    at_4_m = np.outer(TIDE, [0.4, 0.2])
    np.testing.assert_allclose(read(ndbc(), where={"bin": 2}).velocity_m_s, at_4_m)
    near = ON_BED | {"hub_height_m": 4.2}
    np.testing.assert_allclose(read(dolfyn().isel(range=[1]), **near).velocity_m_s, at_4_m)


def test_an_assumed_unit_and_the_beds_echo_are_warned_of(read):
    assert [each.code for each in read(dolfyn(unit=""), **ON_BED).warnings] == ["unit-assumed"]
    low = read(dolfyn(-1), hub_height_m=0.5, instrument_height_m=8.5)
    assert [each.code for each in low.warnings] == ["bed-echo"]


def test_fills_bad_flags_and_the_surfaces_echo_are_left_out_before_bins_are_blended(read):
    is_spoilt = (EAST.range == 6) & (EAST.time == TIME[1])
    flags = (1 + 3 * is_spoilt).assign_attrs(flag_values=[1, 4], flag_meanings="good_data bad_data")
    for data in (
        cf().where(~is_spoilt, -999),
        cf().assign(u=cf().u.assign_attrs(ancillary_variables="qc"), qc=flags),
        cf().assign(pressure=("time", [9e4, 5e4, 9e4], {"units": "Pa"})),
    ):
        record = read(data, **ON_BED)
        np.testing.assert_allclose(record.velocity_m_s, AT_5_M[[0, 2]])
        assert "rows-left-out" in [each.code for each in record.warnings]


def test_a_long_record_is_read_whole(read):
    east = np.random.default_rng(0).uniform(-2, 2, 45_000)
    data = (
        cf()
        .isel(range=[0], time=[0] * len(east))
        .assign_coords(time=TIME[0] + TIME.freq * np.arange(len(east)))
    )
    data["u"].values = east[:, None]
    np.testing.assert_allclose(read(data).velocity_m_s[:, 0], east)


@pytest.mark.parametrize(
    ("times", "bins", "message"), [(2 * 10**9, 3, "limit of 1,000,000"), (3, 2 * 10**9, "limit of 10,000")]
)
def test_a_small_file_that_declares_a_huge_record_is_refused(tmp_path, times, bins, message):
    with h5netcdf.File(tmp_path / "huge.nc", "w") as file:
        file.dimensions = {"dir": 2, "range": bins, "time": times}
        file.attrs["coord_sys"] = "earth"
        file.create_variable("vel", ("dir", "range", "time"), "f4", chunks=(1, 1, 3))
        for name in ("time", "range"):
            file.create_variable(name, (name,), "f8", chunks=(3,))
    with pytest.raises(InputError, match=message):
        read_currents(tmp_path / "huge.nc", **HUB)
