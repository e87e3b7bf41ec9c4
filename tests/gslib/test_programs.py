import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import grf_plugin as grf
from grf_plugin.gslib.nodes import assign
from grf_plugin.gslib.parameters import Parameters
from grf_plugin.gslib.sgsim_file import parse_sgsim, structure
from tests import truth
from tests.conftest import ROOT

EXAMPLE = (ROOT / "examples/sgsim.par").read_text()
EXAMPLE_VARIOGRAM = {
    "type": "spherical",
    "nugget": 0.1,
    "main_range": 40,
    "perp_range": 20,
    "vertical_range": 10,
    "azimuth": 30,
    "dip": 10,
}


def par(changes=(), text=EXAMPLE):
    """The example, with new values on the lines whose comments start with the given words."""
    lines = text.splitlines()
    for comment, values in dict(changes).items():
        (at,) = [n for n, line in enumerate(lines) if f"- {comment}" in line]
        lines[at] = f"{values}   - {comment}"
    Path("sgsim.par").write_text("\n".join(lines))
    return "sgsim.par"


def output(name="sgsim.out", shape=(50, 40, 10)):
    """As [realization, x, y, z], with z upward."""
    return np.loadtxt(name, skiprows=3).reshape(-1, *shape[::-1]).transpose(0, 3, 2, 1)


def write_data(name, rows):
    names = "".join(f"column {n}\n" for n in range(np.shape(rows)[1]))
    np.savetxt(name, rows, header=f"title\n{np.shape(rows)[1]}\n{names}".strip(), comments="")


def test_angles_and_types_match_gslibs_own_covariances(shared):
    for kind, *row, wanted in np.loadtxt(
        shared / "gslib/covariance_reference.csv", delimiter=",", skiprows=1
    ):
        model = grf.Variogram(**structure(int(kind), row[:3], row[3:6])).on(grf.Lattice(shape=(2, 2, 2)))
        assert model.correlation(row[6], row[7], -row[8]) == pytest.approx(wanted, abs=2e-6)


@pytest.mark.parametrize("flags", [[], ["--pieces", 3]])
def test_output_runs_x_fastest_and_z_upward_with_the_sill_given(cli, flags):
    changes = {"realizations": 40, "structures": "1 0.4", "it, cc": "2 3.6 30 -20 0", "a_hmax": "30 8 4"}
    status, out, err = cli("sgsim", par(changes), *flags)
    assert (status, out.count("no effect"), err.count("unconditional")) == (0, 1, 1)
    variogram = {"type": "exponential", "nugget": 0.1, "main_range": 30, "perp_range": 8, "vertical_range": 4}
    for x, y, up in [(2, 4, -2), (2, 4, 2), (-2, 4, -2), (1, 0, 0)]:
        wanted = 4 * (1 - truth.correlation(variogram | {"azimuth": 30, "dip": 20}, np.array([x, y, -up])))
        truth.assert_semivariance(output(), (x, y, up), wanted, 4 * 0.02)


def test_the_power_model_takes_its_exponent_from_the_range(cli):
    changes = {"realizations": 30, "structures": "1 0", "it, cc": "4 3 0 0 0", "a_hmax": "1.2 0.6 1.2"}
    assert cli("sgsim", par(changes))[0] == 0
    truth.assert_semivariance(output(), (0, 3, 0), 3 * 3**1.2, 0.3)
    truth.assert_semivariance(output(), (3, 0, 0), 3 * 6**1.2, 0.7)


@pytest.mark.parametrize("flags", [[], ["--max-memory", "200MB", "--pieces", 4]])
def test_data_are_honoured_at_their_nodes_through_the_transform(cli, flags):
    rows = [
        (3.4, 7.6, 0.5, 2.0),
        (20.5, 30.5, 9.5, 9.0),
        (20.9, 30.9, 9.9, 5.0),
        (9.5, 9.5, 4.5, 4.0),
        (1, 1, 1, -99),
    ]
    write_data("my data.dat", rows)
    status, _, err = cli(
        "sgsim", par({"data file": "my data.dat", "normal-score": 1, "trimming": "-1,1.0d21"}), *flags
    )
    assert status == 0
    assert "1 data share a node" in err
    fields = output()
    np.testing.assert_allclose(fields[:, [3, 20, 9], [7, 30, 9], [0, 9, 4]], [[2, 9, 4]] * 2, rtol=1e-4)
    assert 0 <= fields.min() < 2 < 9 < fields.max() <= 100
    np.testing.assert_allclose(
        np.loadtxt("sgsim.trn").T, [[2, 4, 5, 9], stats.norm.ppf([1 / 8, 3 / 8, 5 / 8, 7 / 8])]
    )
    scores = np.interp(fields[0], *np.loadtxt("sgsim.trn").T, left=np.nan, right=np.nan)
    cli("sgsim", par(), *flags)
    change = scores - output()[0]
    points, cells = truth.centres((50, 40, 10), (1, 1, -1)), [(3, 7, 0), (20, 30, 9), (9, 9, 4)]
    truth.assert_kriged(change, points, cells, EXAMPLE_VARIOGRAM, atol=0.01)


def test_a_reference_distribution_shapes_an_unconditional_field(cli):
    write_data("reference.dat", [(10, 3), (20, 1)])
    assert cli("sgsim", par({"normal-score": 1, "reference distribution": 1, "structures": "0 1"}))[0] == 0
    assert [np.mean(output() < z) for z in (5, 10, 20, 60)] == pytest.approx(
        [3 / 16, 3 / 8, 7 / 8, 15 / 16], abs=0.012
    )


def test_ordinary_kriging_follows_the_data_and_a_local_mean_its_file(cli):
    write_data("nodata.dat", [(3.5, 7.5, 0.5, 3.0), (40.5, 30.5, 9.5, 3.0)])
    short = {"a_hmax": "2 2 2", "realizations": 30}
    for ktype, wanted in ((0, 0), (1, 3)):
        cli("sgsim", par(short | {"ktype": ktype}))
        assert output().mean() == pytest.approx(wanted, abs=4.5 * np.sqrt(0.5 / 30))
    mean = np.tensordot([0.02, -0.05, 0.5], np.indices((50, 40, 10)), 1)
    write_data("mean.dat", mean.T.reshape(-1, 1))
    assert cli("sgsim", par(short | {"ktype": 2}))[0] == 0
    assert np.std(output().mean(axis=0) - mean) == pytest.approx(1 / np.sqrt(30), rel=0.1)


def test_cluster_dat(cli, shared):
    changes = {"data file": shared / "gslib/cluster.dat", "columns: x": "1 2 0 3 5 0", "normal-score": 1}
    changes |= {"ny, ymn": "50 0.5 1", "nz, zmn": "1 0.5 1", "upper tail": "4 1.5", "realizations": 50}
    assert cli("sgsim", par(changes | {"it, cc": "1 0.9 0 0 0", "a_hmax": "10 10 10"}))[0] == 0
    data, fields = np.loadtxt(changes["data file"], skiprows=7), output(shape=(50, 50, 1))
    np.testing.assert_allclose(fields[0, *data[:, :2].astype(int).T, 0], data[:, 2], rtol=1e-4)
    truth_median = np.median(np.loadtxt(shared / "gslib/true.dat", skiprows=4)[:, 0])
    assert np.median(fields) == pytest.approx(truth_median, rel=0.3)


def test_untidy_and_older_files_give_the_same_field(cli):
    cli("sgsim", par())
    wanted = output()
    lines = [line for line in EXAMPLE.splitlines() if "covariance table" not in line] + [
        "",
        "2 0.5 left over",
    ]
    text = (
        "\r\n".join(lines)
        .replace("50  0.5  1.0 ", "50,\t.5d0, 1.0-")
        .replace("1.0e21", "1.0D21")
        .replace(" - ", " \\")
    )
    Path("old.par").write_bytes(text.replace("50,\t.5d0, 1.0-", "50,\t.5d0, 1.0-nx").encode("utf-16"))
    assert cli("sgsim", "old.par")[0] == 0
    np.testing.assert_array_equal(output(), wanted)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ktype": 3}, "line 31: ktype 3 (external drift) is not supported"),
        ({"it, cc": "5 1 0 0 0"}, "line 35: variogram type 5 (hole effect) is not supported"),
        ({"nx, xmn": "50 0,5 1,0"}, "line 19: there are too many numbers"),
        ({"nx, xmn": "fifty"}, "line 19: expected 3 numbers"),
        ({"structures": "2 0.1"}, "the file ends here"),
        ({"output": "sgsim.par"}, "both read and written"),
        ({"realizations": 1000000, "nz, zmn": "100000 0 1"}, "the output needs 3.2 PB"),
    ],
)
def test_what_cannot_be_run_is_refused_by_line_and_name(cli, changes, message):
    status, _, err = cli("sgsim", par(changes))
    assert status == 2
    assert message in err
    assert not Path("sgsim.out").exists()


@pytest.mark.parametrize("flags", [[], ["--binary"]])
def test_getsim_and_getslice(cli, flags):
    cli("sgsim", par())
    wanted = output()
    cli("sgsim", par(), *flags)
    for everything, chosen in ((0, wanted[1:]), (1, wanted)):
        Path("getsim.par").write_text(
            f"START OF PARAMETERS:\nsgsim.out  -file\n{everything} -all\n2 -which\none.out -out\n"
        )
        assert cli("getsim", "getsim.par")[0] == 0
        np.testing.assert_array_equal(output("one.out"), chosen)
    for orientation, plane in enumerate((wanted[1, :, :, 6], wanted[1, :, 6], wanted[1, 6]), 1):
        Path("getslice.par").write_text(
            f"START OF PARAMETERS:\nsgsim.out\n1\n2\n50 40 10\n2\n{orientation}\n7\nslice.out\n"
        )
        assert cli("getslice", "getslice.par")[0] == 0
        np.testing.assert_array_equal(output("slice.out", (*plane.shape, 1))[0, :, :, 0], plane)
    files = ("--input", "sgsim.out", "--output", "x.out")
    assert "Choose from 1 to 10" in cli("getslice", *files, "--slice", 11)[2]
    assert "holds 2 realizations" in cli("getsim", *files, "--realization", 3)[2]
    whole = Path("sgsim.out").read_bytes()
    for lost in (3, 16 * 7, 16 * 20000 if not flags else 4 * 20000):
        Path("sgsim.out").write_bytes(whole[:-lost])
        status, _, err = cli("getsim", *files, "--realization", 1)
        assert (status, "truncated" in err, Path("x.out").exists()) == (2, True, False)


BENCH = {"nx, xmn": "12 0.5 1", "ny, ymn": "10 0.5 1", "nz, zmn": "1 4.5 1"}
SMALL = BENCH | {"nz, zmn": "4 0.5 1"}
ISOTROPIC = {"structures": "1 0", "it, cc": "1 1 0 0 0", "a_hmax": "8 8 8"}


def run(cli, changes, *flags):
    """The realizations, and the warnings."""
    status, _, err = cli("sgsim", par(changes), "--binary", *flags)
    assert status == 0, err
    return np.load("sgsim.out").transpose(0, 3, 2, 1), err


def kriged(cli, changes, rows, *flags):
    """Simple kriging of the rows (x, y, z, value): the field less that from zeros in the same places."""
    write_data("nodata.dat", np.multiply(rows, (1, 1, 1, 0)))
    zeros, _ = run(cli, changes, *flags)
    write_data("nodata.dat", rows)
    fields, err = run(cli, changes, *flags)
    return fields[0] - zeros[0], err


def dense_kriging(variogram, rows, shape, first=(0.5, 0.5, 0.5)):
    places, values = np.array(rows)[:, :3] * (1, 1, -1), np.array(rows)[:, 3]
    nodes = (np.moveaxis(np.indices(shape), 0, -1) + first) * (1, 1, -1)
    weights = np.linalg.solve(truth.correlation(variogram, places[:, None] - places), values)
    return truth.correlation(variogram, nodes[..., None, :] - places) @ weights


@pytest.mark.parametrize("assigned", [0, 1])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_grid_one_node_thick_takes_the_sample_at_its_own_level(cli, axis, assigned):
    rows = np.full((10, 4), 2.5)
    rows[:, axis] = rows[:, 3] = np.arange(9.5, 0, -1)
    write_data("nodata.dat", rows)
    grid = {f"n{name}, {name}mn": "1 2.5 1" if n == axis else "5 0.5 1" for n, name in enumerate("xyz")}
    fields, _ = run(cli, grid | {"assign data": assigned, "ktype": 1})
    np.testing.assert_allclose(fields.squeeze()[:, 2, 2], 2.5, atol=1e-5)


@pytest.mark.parametrize("assigned", [0, 1])
def test_a_sample_between_two_nodes_belongs_to_the_one_with_the_larger_coordinate(cli, assigned):
    levels = np.arange(1, 10)
    rows = np.column_stack(
        [456000 + 0.1 * levels, 6780000 + 0.1 * levels, 1200 + 0.2 * levels, levels / 5 - 1]
    )
    write_data("nodata.dat", rows.round(1))
    grid = {"nx, xmn": "10 456000.05 0.1", "ny, ymn": "10 6780000.05 0.1", "nz, zmn": "10 1200.1 0.2"}
    fields, err = run(cli, grid | {"assign data": assigned})
    np.testing.assert_allclose(fields[0, levels, levels, levels], rows[:, 3], atol=1e-5)
    assert not err


@settings(max_examples=100)
@given(st.lists(st.tuples(*[st.integers(-8, 24)] * 3), max_size=30), st.tuples(*[st.integers(1, 3)] * 3))
def test_data_are_assigned_to_the_nodes_that_gslib_gives_them(quarters, shape):
    points, size = np.array([(4, 4, 4), *quarters]) / 4, np.array([1, 2, 0.5])
    wanted, best = {}, {}
    for row, point in enumerate(points):
        node = tuple(np.clip(((point - 1) / size + 1.5).astype(int), 1, shape) - 1)
        if (distance := np.abs(1 + node * size - point).sum()) <= best.get(node, np.inf):
            wanted[node], best[node] = row, distance
    grid = {f"n{a}, {a}mn": f"{n} 1 {step}" for a, n, step in zip("xyz", shape, size, strict=True)}
    with warnings.catch_warnings(action="ignore"):
        nodes = assign(parse_sgsim(Parameters.read(Path(par(grid)))), list(points.T), len(points))
    found = {(i, j, shape[2] - 1 - k): row for (i, j, k), row in zip(nodes.cells, nodes.rows, strict=True)}
    assert (found, nodes.box.shape) == (wanted, shape)


def test_assigned_data_outside_the_grid_go_to_its_edge_with_a_warning(cli):
    write_data(
        "nodata.dat", [(3.5, 3.5, 4.5, 1), (6.5, 6.5, 34.5, -1), (14.5, 2.5, 4.5, 2), (12, 10, 5, 0.5)]
    )
    fields, err = run(cli, BENCH)
    np.testing.assert_allclose(fields[0, [3, 6, 11, 11], [3, 6, 2, 9], 0], [1, -1, 2, 0.5], atol=1e-5)
    assert "2 data lie outside the grid in x and z" in err
    assert "up to 30 from their place" in err
    change = fields[0] - run(cli, BENCH | {"data file": "none.dat"})[0][0]
    cells = [(3, 3, 0), (6, 6, 0), (11, 2, 0), (11, 9, 0)]
    truth.assert_kriged(change, truth.centres(change.shape), cells, EXAMPLE_VARIOGRAM)


@pytest.mark.parametrize("flags", [[], ["--pieces", 5]])
@pytest.mark.parametrize(("layers", "zmn"), [(4, 0.5), (1, 2.5)])
def test_unassigned_data_outside_the_grid_are_kriged_from(cli, layers, zmn, flags):
    rows = [
        (-1.5, 2.5, 1.5, 2),
        (13.5, 11.5, 2.5, -1),
        (5.5, 5.5, 5.5, 1.5),
        (8.5, 1.5, -1.5, -2),
        (2.5, 7.5, 2.5, 1),
    ]
    changes = SMALL | {"nz, zmn": f"{layers} {zmn} 1", "assign data": 0, "a_hmax": "16 9 7"}
    found, err = kriged(cli, changes, [*rows, (500, 5, 2, 3)], *flags)
    variogram = {"type": "spherical", "nugget": 0.1, "azimuth": 30, "dip": 10}
    variogram |= {"main_range": 16, "perp_range": 9, "vertical_range": 7}
    wanted = dense_kriging(variogram, rows, (12, 10, layers), (0.5, 0.5, zmn))
    np.testing.assert_allclose(found, wanted, atol=2e-3)
    assert not err


def test_a_margin_streams_along_y_and_has_the_local_mean_of_the_edge(cli):
    mean = np.tensordot([0.1, -0.3, 0], np.indices((12, 10, 1)), 1)  # goes below the trimming limit
    write_data("mean.dat", mean.T.reshape(-1, 1))
    write_data("nodata.dat", [(-0.5, -1.5, 4.5, mean[0, 0, 0]), (5.5, 11.5, 4.5, mean[5, 9, 0])])
    changes = BENCH | ISOTROPIC | {"assign data": 0, "trimming": "-2.5 1e21"}
    fields, _ = run(cli, changes | {"ktype": 2}, "--pieces", 7)
    write_data("nodata.dat", [(-0.5, -1.5, 4.5, 0), (5.5, 11.5, 4.5, 0)])
    np.testing.assert_allclose(fields - mean, run(cli, changes, "--pieces", 1)[0], atol=1e-4)


@pytest.mark.parametrize(
    ("changes", "place", "counts"),
    [
        ({"search radii": "9 2 9"}, (-2.5, 4.5, 1.5), False),
        ({"search radii": "9 2 9", "search angles": "90 0 0"}, (-2.5, 4.5, 1.5), True),
        ({"search radii": "9 1 9", "search angles": "45 0 0"}, (-2.5, 4.5, 1.5), True),
        ({"search radii": "9 1 9", "search angles": "45 0 0"}, (-2.5, 11.5, 1.5), False),
        ({"search radii": "9 9 0"}, (4.5, 4.5, 4.5), False),
        ({"search radii": "3*1.0e21"}, (4.5, 4.5, 4.5), True),
        ({"a_hmax": "8 8 0"}, (4.5, 4.5, 4.5), False),
        ({}, (-8.5, 4.5, 1.5), False),
    ],
)
def test_only_data_within_the_search_and_the_range_change_the_field(cli, changes, place, counts):
    changes = SMALL | ISOTROPIC | {"assign data": 0} | changes
    write_data("nodata.dat", [(6.5, 6.5, 1.5, 1)])
    without, _ = run(cli, changes)
    write_data("nodata.dat", [(6.5, 6.5, 1.5, 1), (*place, 2)])
    assert np.array_equal(run(cli, changes)[0], without) != counts


@pytest.mark.parametrize(("bound", "most"), [("MARGIN_NODES", 0), ("MARGIN_DATA", 1)])
def test_a_full_margin_keeps_the_best_correlated_data_and_says_what_is_lost(cli, monkeypatch, bound, most):
    monkeypatch.setattr(f"grf_plugin.gslib.nodes.{bound}", most)
    rows = [(8.5, 5.5, 8.5, 3), (3.5, 5.5, 5.5, 2)]
    found, err = kriged(cli, BENCH | ISOTROPIC | {"assign data": 0}, rows)
    wanted = dense_kriging({"type": "spherical", "main_range": 8}, rows[1:], (12, 10, 1), (0.5, 0.5, 4.5))
    np.testing.assert_allclose(found, wanted, atol=2e-3)
    assert "no room for 1 of the 2 data" in err
    assert "up to 0.31" in err


@pytest.mark.parametrize("assigned", [0, 1])
def test_data_that_all_miss_the_grid_are_refused(cli, assigned):
    write_data("nodata.dat", [(456000, 6780000, 1, 1), (456100, 6780000, 1, 2)])
    status, _, err = cli("sgsim", par({"assign data": assigned}))
    assert (status, "Check the coordinates' columns" in err) == (2, True)


@pytest.mark.parametrize("flags", [[], ["--pieces", 2]])
@pytest.mark.parametrize(
    ("ranges", "wanted"), [("8 8 0", [0.186, 0.186, 1]), ("8 0 8", [1, 0.186, 0.186]), ("0 0 0", [1, 1, 1])]
)
def test_a_range_of_zero_means_no_correlation(cli, ranges, wanted, flags):
    fields, _ = run(cli, ISOTROPIC | {"a_hmax": ranges, "realizations": 12}, *flags)
    for lag, semivariance in zip(np.eye(3, dtype=int), wanted, strict=True):
        truth.assert_semivariance(fields, lag, semivariance, 0.02)


@pytest.mark.parametrize("tail", ["1 15", "2 0.5", "4 1.5"])
def test_output_is_clipped_to_zmin_and_zmax_inside_the_data(cli, tail):
    write_data("nodata.dat", [(1 + 2 * n, 1 + n, 4.5, value) for n, value in enumerate([0.5, 2, 9, 20, 58])])
    changes = BENCH | {"normal-score": 1, "upper tail": tail, "realizations": 5}
    wide, quiet = run(cli, changes)
    clipped, err = run(cli, changes | {"zmin": "1 15"})
    np.testing.assert_allclose(clipped, wide.clip(1, 15), rtol=1e-6)
    assert (quiet, "cuts off 3 of them" in err) == ("", True)


def test_gslibs_stock_settings_run_on_cluster_dat(cli, shared):
    changes = {
        "data file": shared / "gslib/cluster.dat",
        "columns: x": "1 2 0 3 5 0",
        "trimming": "-1.0 1.0e21",
    }
    changes |= {"normal-score": 1, "zmin": "0.0 15.0", "upper tail": "1 15.0", "ny, ymn": "50 0.5 1"}
    fields, err = run(cli, changes | {"nz, zmn": "1 0.5 1", "it, cc": "1 0.9 0 0 0", "a_hmax": "10 10 10"})
    data = np.loadtxt(changes["data file"], skiprows=7)
    np.testing.assert_allclose(fields[0, *data[:, :2].astype(int).T, 0], data[:, 2].clip(0, 15), rtol=1e-4)
    assert (fields.max(), "58.32" in err) == (15, True)


def test_data_at_the_end_of_a_tail_take_the_reference_tables_last_value(cli):
    write_data("reference.dat", [(10, 1), (20, 1), (30, 1), (90, -999)])
    write_data("nodata.dat", [(1.5, 1.5, 4.5, 0), (5.5, 5.5, 4.5, 40), (9.5, 8.5, 4.5, 150)])
    fields, err = run(cli, BENCH | {"normal-score": 1, "reference distribution": 1})
    np.testing.assert_allclose(fields[0, [1, 5, 9], [1, 5, 8], 0], [10, 40, 30], rtol=1e-4)
    assert "2 data are at or beyond zmin or zmax" in err
    assert "1 values have a negative or undefined weight" in err


def test_lines_that_are_skipped_in_the_data_are_named(cli):
    Path("nodata.dat").write_text("title\n4\nx\ny\nz\nv\n1.5 1.5 1.5 2\n# 2.5 1.5 1.5 9\n")
    assert "line 8 skipped as comments" in str(cli("sgsim", par(SMALL)))


def test_no_columns_or_no_rows_make_an_unconditional_field(cli):
    wanted, _ = run(cli, SMALL)
    write_data("nodata.dat", [(1.5, 1.5, 1.5, 2)])
    fields, err = run(cli, SMALL | {"columns: x": "0 0 0 0 0 0"})
    assert (np.array_equal(fields, wanted), err) == (True, "")
    fields, err = run(cli, SMALL | {"columns: x": "1 2 3 0 0 0"})
    assert (np.array_equal(fields, wanted), "unconditional" in err) == (True, True)
    write_data("nodata.dat", np.zeros((0, 4)))
    fields, err = run(cli, SMALL)
    assert (np.array_equal(fields, wanted), "has no rows" in err) == (True, True)


def test_a_negative_ktype_takes_the_local_mean_as_normal_scores(cli):
    write_data("reference.dat", [(10, 1), (20, 1)])
    write_data("mean.dat", np.full((120, 1), 0.3))
    changes = BENCH | {"normal-score": 1, "reference distribution": 1, "structures": "0 1e-12", "ktype": -2}
    np.testing.assert_allclose(run(cli, changes)[0], 15 + 5 * 0.3 / stats.norm.ppf(0.75), rtol=1e-5)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("START OF PARAMETERS:", "STARTING PARAMETERS"),
        ("nodata.dat                    - data file", "nodata.dat-file with data"),
        ("30.0  -10.0  0.0", "30.0  -10.0  1*0.0"),
        ("1  0.1                        - structures, nugget", "2  0.1\n0 4*0.0\n0 0 0"),
    ],
)
def test_other_spellings_that_gslib_reads(usual, other):
    assert usual in EXAMPLE
    assert parse_sgsim(Parameters(EXAMPLE.replace(usual, other))) == parse_sgsim(Parameters(EXAMPLE))
