import numpy as np
import pytest
import xtgeo
import yaml
from hypothesis import given
from hypothesis import strategies as st

import grf_plugin as grf
from grf_plugin.qc.plots import plot_variogram_map
from tests import truth

ASKED = {"main_range": 900, "perp_range": 400, "vertical_range": 12, "azimuth": 125}


def brute_force(fields, lag):
    differences = np.subtract(*truth.pairs(fields, lag))
    count = np.count_nonzero(~np.isnan(differences))
    return np.nansum(differences**2) / 2 / count if count else np.nan, count


@given(st.tuples(*[st.integers(1, 7)] * 3), st.sampled_from([0, 0.3]))
def test_every_lag_equals_brute_force(shape, gaps):
    random = np.random.default_rng(0)
    fields = np.where(random.random((2, *shape)) < gaps, np.nan, 1000 + random.normal(size=(2, *shape)))
    found = grf.variogram_map(fields, vertical=True)
    for index in np.ndindex(found.pairs.shape):
        wanted = brute_force(fields, np.array(index) - shape + 1)
        assert (found.semivariance[index], found.pairs[index]) == pytest.approx(wanted, abs=1e-7, nan_ok=True)
    for axis, name in enumerate("ijk"):
        along = grf.estimate_variogram(fields, direction=name)
        wanted = [brute_force(fields, h * np.eye(3, dtype=int)[axis]) for h in range(1, shape[axis])]
        np.testing.assert_allclose(
            np.column_stack([along.semivariance, along.pairs]), np.reshape(wanted, (-1, 2)), atol=1e-7
        )


def test_gstools_agrees_on_grids_and_on_points():
    import gstools

    random = np.random.default_rng(0)
    field = np.ma.masked_greater(random.normal(size=(30, 20, 10)).cumsum(axis=1), 4)
    for ours, theirs in zip("ijk", "xyz", strict=True):
        wanted = gstools.vario_estimate_axis(field, theirs)[1:]
        np.testing.assert_allclose(grf.estimate_variogram(field, direction=ours).semivariance, wanted)
    x, y, values = random.random((3, 300)) * 100
    data = {"points": {"X": x, "Y": y, "value": values}}
    for azimuth, extra in ((None, {}), (30, {"direction": [[0.5, 0.75**0.5]], "angles_tol": np.pi / 8})):
        _, wanted, counts = gstools.vario_estimate(
            (x, y), values, 10.0 * np.arange(7), return_counts=True, **extra
        )
        found = grf.estimate_point_variogram(data, 10, 6, azimuth=azimuth)
        np.testing.assert_allclose([found.semivariance, found.pairs], [wanted.ravel(), counts.ravel()])


def ensemble(flip, variogram, count=12):
    grid = xtgeo.create_box_grid((70, 60, 30), increment=(50, 50, 1), rotation=35, flip=flip)
    simulation = grf.Simulation(grid, {"name": "Z", "variogram": variogram, "mean": 5, "std": 2})
    return grid, [simulation.draw(1, number) for number in range(count)]


@pytest.mark.parametrize("flip", [1, -1])
def test_a_geographic_direction_finds_the_long_range(flip):
    variogram = {"type": "exponential", **ASKED}
    grid, fields = ensemble(flip, variogram)
    for azimuth in (125, 35, 80):
        found = grf.estimate_variogram(fields, grid, azimuth, max_distance=400)
        assert np.degrees(np.arctan2(*found.vectors[-1, :2])) == pytest.approx(azimuth, abs=5)
        np.testing.assert_allclose(
            found.semivariance, 4 * (1 - truth.correlation(variogram, found.vectors)), rtol=0.06
        )
    assert plot_variogram_map(grf.variogram_map(fields[0], grid)).axes[0].get_ylabel() == "Lag north [m]"


def test_pairs_stay_in_their_zone_and_out_of_inactive_cells():
    grid = xtgeo.create_box_grid((4, 3, 6))
    grid.set_subgrids({"A": 2, "B": 4})
    grid._actnumsv[0, 0, 3] = 0
    values = np.broadcast_to(np.arange(6.0), (4, 3, 6))
    found = grf.estimate_variogram(values, grid, "k", zone="B")
    assert (found.pairs.tolist(), found.semivariance) == ([34, 23, 12], pytest.approx([0.5, 2, 4.5]))
    with pytest.raises(grf.GrfError, match=r"choose a zone.*A, B"):
        grf.estimate_variogram(values, grid)


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(
    ("kind", "nugget"), [("spherical", 0.2), ("exponential", 0), ("gaussian", 0), ("matern32", 0.1)]
)
@pytest.mark.slow
def test_fitting_gives_back_what_was_simulated(flip, kind, nugget):
    grid, fields = ensemble(flip, {"type": kind, "nugget": nugget, **ASKED}, count=20)
    fit = grf.fit_variogram(fields, grid)
    assert (fit.variogram.type, fit.undecided) == (kind, {})
    assert fit.variogram.ranges == pytest.approx((900, 400, 12), rel=0.1)
    assert fit.variogram.azimuth == pytest.approx(125, abs=5)
    assert (fit.variogram.nugget, fit.std) == pytest.approx((nugget, 2), abs=0.06)


def test_the_command_prints_a_block_to_paste_and_admits_an_open_range(cli):
    grid, fields = ensemble(-1, {"type": "exponential", **ASKED, "vertical_range": 3000}, count=4)
    grid.to_file("grid.roff")
    for number, field in enumerate(fields):
        field.to_file(f"{number}.roff")
    status, out, _ = cli("fit", *(f"{number}.roff" for number in range(4)), "--grid", "grid.roff")
    assert status == 0
    assert grf.FieldConfig(name="Z", **yaml.safe_load(out)).variogram.azimuth == pytest.approx(125, abs=5)
    assert [line.split(":")[0] for line in out.splitlines() if "cannot decide" in line] == [
        "  vertical_range"
    ]


def test_scattered_points_give_the_ranges_and_direction(cli):
    field = grf.prepare({"shape": (900, 900), "spacing": (10, 10)}, {"type": "spherical", **ASKED}).draw(1)
    i, j = np.random.default_rng(0).integers(0, 900, (2, 4000))
    np.savetxt(
        "points.csv",
        np.column_stack([10 * i, 10 * j, field[i, j]]),
        delimiter=",",
        header="X,Y,V",
        comments="",
    )
    _, out, _ = cli("fit", "points.csv", "--value", "V", "--type", "spherical")
    found = yaml.safe_load(out)["variogram"]
    assert (found["main_range"], found["perp_range"]) == pytest.approx((900, 400), rel=0.2)  # from one field
    assert found["azimuth"] == pytest.approx(125, abs=8)


def test_a_few_wells_decide_no_horizontal_range(cli, shared, job_file):
    wells = [str(shared / f"reek/OP_{number}.w") for number in range(1, 6)]
    field = {"mean": 0.2, "std": 0.06, "data": [{"wells": wells, "log": "Poro"}]}
    for arguments in ([*wells, "--log", "Poro"], [job_file(field, grid=str(shared / "reek/REEK.EGRID"))]):
        status, out, _ = cli("fit", *arguments)
        assert status == 0
        assert all(
            "cannot decide" in line
            for line in out.splitlines()
            if "main_range" in line or "perp_range" in line
        )
