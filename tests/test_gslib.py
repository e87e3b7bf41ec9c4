from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import grf_plugin as grf
from grf_plugin.gslib.sgsim_file import structure
from tests import truth
from tests.conftest import ROOT

EXAMPLE = (ROOT / "examples/sgsim.par").read_text()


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
