import html
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.io.stored import StoredField
from grf_plugin.qc import plots
from grf_plugin.reporting.flags import all_flags, flags

BOX = {"shape": [60, 50, 12], "spacing": [50, 50, 1], "rotation": 20, "handedness": "right"}
VARIOGRAM = {"type": "spherical", "main_range": 900, "perp_range": 350, "vertical_range": 5, "azimuth": 35}
PLAIN = {"variogram": VARIOGRAM, "mean": 5, "std": 1}
DATA = {"data": [{"points": "wells.csv"}]}


@pytest.fixture(autouse=True)
def wells(in_empty_folder):
    nature = 5 + grf.simulate(BOX, {"name": "N", "variogram": VARIOGRAM}, 9).values.data.clip(-1.9, 1.9)
    places = np.random.default_rng(0).integers(0, 50, (25, 2))
    rows = [(i + 1, j + 1, k + 1, nature[i, j, k]) for i, j in places for k in range(12)]
    np.savetxt("wells.csv", rows, delimiter=",", header="I,J,K,PORO", comments="")


def found(job):
    return [flag for zone in grf.assess(job).zones for flag in flags(zone)]


@pytest.mark.parametrize("count", [1, 25])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        DATA,
        DATA | {"distribution": "lognormal", "std": 2, "kriging": "ordinary"},
        DATA | {"distribution": "empirical", "mean": 0},
        {"data": [{"points": "wells.csv", "error_std": 0.3}], "mean": {"value": 4, "gradient": 0.1}},
        {"limits": [4.8, 6]},
        {"variogram": VARIOGRAM | {"type": "gaussian", "main_range": 9000, "perp_range": 5000}},
        {"simulator": "sequential", "variogram": VARIOGRAM | {"type": "power", "hurst": 0.6}},
        {"facies": {"property": "facies.npy", "codes": {0: {"mean": 9, "variogram": {"nugget": 1}}}}},
    ],
)
@pytest.mark.slow
def test_right_fields_raise_no_flag(job_file, changes, count):
    np.save("facies.npy", np.indices(BOX["shape"])[0] // 20)
    grf.run(job := job_file(PLAIN | changes, grid=BOX, realizations=count))
    assert found(job) == []


def test_a_field_correlated_with_a_conditional_one_raises_no_flag(job_file):
    second = {
        "name": "B",
        "variogram": VARIOGRAM | {"main_range": 200},
        "correlate": {"with": "PORO", "coefficient": 0.8},
    }
    second["data"] = [{"points": "wells.csv", "columns": {"value": "PORO"}, "trim": [4, 9]}]
    with pytest.warns(grf.GrfWarning, match="trimmed"):
        grf.run(
            job := job_file(
                fields=[PLAIN | DATA | {"name": "PORO"}, second | {"mean": 5}], grid=BOX, realizations=30
            )
        )
        assert found(job) == []


@pytest.mark.parametrize("count", [1, 10])
@pytest.mark.parametrize(
    ("made", "words"),
    [
        ({"variogram": VARIOGRAM | {"azimuth": -35}}, "mirrored"),
        ({"variogram": VARIOGRAM | {"main_range": 600, "perp_range": 230}}, "too short"),
        ({"variogram": VARIOGRAM | {"vertical_range": 8}}, "too long"),
        ({"data": []}, "data cells are not honoured"),
        ({"mean": 6}, "too high"),
    ],
)
def test_wrong_fields_are_flagged(job_file, made, words, count):
    grf.run(job_file(PLAIN | DATA | made, grid=BOX, realizations=count))
    assert words in " ".join(found(job_file(PLAIN | DATA, grid=BOX, realizations=count)))


def test_a_file_mirrored_after_the_run_is_flagged_twice(job_file, cli):
    (path,) = grf.run(job := job_file(PLAIN, grid=BOX | {"rotation": 0}))
    np.save(path, np.load(path)[:, ::-1])
    status, out, _ = cli("report", job)
    assert (status, "changed since" in out, "mirrored" in out) == (0, True, True)
    assert "mirrored" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_page_is_self_contained_and_shows_names_as_typed(job_file, cli):
    name = "<b>Å & $x^$"
    job = job_file(
        PLAIN | {"name": name, "unit": "m$^$"}, grid=BOX, realizations=2, output="out/{realization}.npy"
    )
    assert "Run the job first" in cli("report", job)[2]
    status, out, _ = cli("run", job, "--report")
    assert (status, out.splitlines()[-2:]) == (
        0,
        ["Nothing is beyond sampling error.", "report: out/report.html"],
    )
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert html.escape(name) in page
    assert name not in page
    assert set(re.findall(r'(?:src|href)="(#|\w*:?)', page)) == {"#", "data:"}
    assert page.count("<img") == 5
    assert "not a grf report" in cli("report", job, "--html", job)[2]


def test_the_map_is_north_up_with_cells_and_ellipse_in_their_places(job_file):
    np.save("east.npy", grf.Box(**BOX).centres(slice(1))[0])
    grf.run(job := job_file(PLAIN | {"mean": "east.npy", "std": 0.01}, grid=BOX))
    axes = plots.plot_map(grf.assess(job).zones[0]).axes[0]
    cells = axes.collections[0]
    np.testing.assert_allclose(
        [path.vertices[:4, 0].mean() for path in cells.get_paths()], cells.get_array(), atol=0.1
    )
    east, north = np.subtract(*axes.lines[-1].get_xydata()[[0, 50]])
    assert (np.hypot(east, north), np.degrees(np.arctan2(east, north))) == pytest.approx((900, 35))
    assert not axes.yaxis_inverted()


@pytest.mark.parametrize("suffix", ["npy", "roff", "roffasc", "grdecl", "bgrdecl", "gslib", "zarr"])
def test_stats_and_partial_reads_in_every_format(job_file, cli, suffix):
    box = BOX | {"shape": [21, 17, 5]}
    paths = grf.run(job := job_file(PLAIN, grid=box, realizations=3, output="out/{realization}." + suffix))
    fields = np.array(
        [grf.simulate(box, PLAIN | {"name": "PORO"}, 1, number).values.data for number in range(3)]
    )
    stored, everything = (
        StoredField(paths[2], "PORO", grf.Box(**box)),
        [range(count) for count in box["shape"]],
    )
    np.testing.assert_allclose(
        stored.block([range(1, 21, 3), range(4, 5), range(2, 5)]), fields[2, 1::3, 4:5, 2:]
    )
    assert stored.at(np.array([[20, 16, 0]])) == fields[2, 20, 16, 0]
    assert cli("stats", job)[0] == 0
    for name, wanted in (("mean", fields.mean(axis=0)), ("std", fields.std(axis=0, ddof=1))):
        path = Path(f"out/PORO_{name}.{suffix.replace('zarr', 'npy')}")
        np.testing.assert_allclose(
            StoredField(path, "PORO", grf.Box(**box)).block(everything), wanted, atol=1e-5
        )
    if suffix == "roff":
        assert xtgeo.gridproperty_from_file("out/PORO_mean.roff").values.mean() == pytest.approx(
            fields.mean()
        )


@pytest.mark.slow
def test_memory_is_flat_in_realizations_and_below_a_large_field(job_file):
    grf.run(job := job_file(PLAIN, grid=BOX | {"shape": [500, 400, 150]}, realizations=3))
    peaks = []
    for count in (1, 3):
        tracemalloc.start()
        assert flags(grf.assess(job, realizations=count).zones[0]) == []
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] < 500 * 400 * 150 * 4


SMALL = BOX | {"shape": [50, 50, 12]}
ZEROS = {"variogram": VARIOGRAM, "data": [{"points": "zeros.csv"}]}
CLIPPED = ZEROS | {"mean": 0.25, "std": 1, "limits": [0, None]}
FIRST = PLAIN | {"name": "A"}


@pytest.fixture
def zeros(wells):
    """The same wells with 40 % zeros, and a secondary."""
    rows = np.loadtxt("wells.csv", delimiter=",", skiprows=1)[:120]
    rows[:, 3] = (rows[:, 3] - 4.75).clip(0)
    np.savetxt("zeros.csv", rows, delimiter=",", header="I,J,K,PORO", comments="")
    np.save("seismic.npy", np.exp(grf.simulate(SMALL, {"name": "S", "variogram": VARIOGRAM}, 3).values.data))
    np.save("facies.npy", np.indices(SMALL["shape"])[0] // 25)


def tied(coefficient, other="A", **more):
    return PLAIN | {"name": "PORO", "correlate": {"with": other, "coefficient": coefficient}} | more


def by_facies(first, second):
    codes = {1: {"correlate": {"with": "A", "coefficient": second}}}
    return tied(first, facies={"property": "facies.npy", "codes": codes})


SEISMIC = {"property": "seismic.npy"}
NOISY = {"points": "zeros.csv", "error_std": 0.5}


@pytest.mark.parametrize(
    ("fields", "count"),
    [
        ([CLIPPED | {"name": "PORO"}], 1),
        ([ZEROS | {"name": "PORO", "distribution": "empirical"}], 25),
        ([FIRST, tied(0.8, **CLIPPED)], 25),
        ([FIRST, by_facies(1, -0.5)], 1),
        ([tied(-0.6, SEISMIC, mean=1, distribution="lognormal", data=[NOISY])], 25),
    ],
)
@pytest.mark.slow
def test_right_spikes_and_correlations_raise_no_flag(job_file, zeros, fields, count):
    grf.run(job := job_file(fields=fields, grid=SMALL, realizations=count))
    assert all_flags(grf.assess(job)) == []


@pytest.mark.parametrize(
    ("made", "asked", "words"),
    [
        (tied(-0.8), tied(0.8), r"with A is -0\.[78]\d. The job asks for \+0.80"),
        (tied(0.27), tied(0.8), r"with A is \+0\.[23]"),
        (tied(0.5), tied(1), r"with A is \+0\.[45]"),
        (tied(0.6, SEISMIC), tied(-0.6, SEISMIC), r"with the secondary is \+0\.[56]"),
        (by_facies(0.7, 0.7), by_facies(0.7, -0.7), r"with A in zone \w+, facies 1 is \+0\.[67]"),
    ],
)
def test_a_wrong_correlation_is_flagged(job_file, zeros, made, asked, words):
    grf.run(job_file(fields=[FIRST, made], grid=SMALL))
    flagged = [flag for flag in found(job_file(fields=[FIRST, asked], grid=SMALL)) if "correlation" in flag]
    assert len(flagged) == 1
    assert re.search(words, flagged[0])


@pytest.mark.slow
def test_the_cross_plot_shows_the_files_and_three_coefficients(job_file):
    grf.run(job_file(fields=[FIRST, tied(-0.8)], grid=SMALL))
    job = job_file(fields=[FIRST, tied(0.8)], grid=SMALL)
    truth = np.corrcoef([np.load(f"out/{name}-0.npy").ravel() for name in ("A", "PORO")])[0, 1]
    axes = plots.plot_correlations(grf.assess(job).zones[1]).axes[0]
    assert f"asked +0.80, expected +0.80, found {truth:+.2f}" in axes.get_title()
    assert np.corrcoef(axes.lines[0].get_data())[0, 1] == pytest.approx(truth, abs=0.03)
    assert grf.report(job).read_text(encoding="utf-8").count('alt="Normal scores against') == 1


@pytest.mark.parametrize("field", [CLIPPED, ZEROS | {"distribution": "empirical"}])
def test_a_wrong_share_of_zeros_is_flagged(job_file, zeros, field):
    for path in grf.run(job := job_file(field, grid=SMALL, realizations=10)):
        values = np.load(path)
        np.save(path, np.where(values < np.quantile(values, np.mean(values == 0) + 0.08), 0, values))
    assert "of the values are 0, where" in " ".join(found(job))


def test_a_swing_in_a_corner_outside_the_block_is_flagged(job_file):
    (path,) = grf.run(job := job_file(PLAIN, grid=BOX | {"shape": [400, 400, 8]}))
    values = np.load(path)
    values[-15:, -15:] -= 20
    np.save(path, values)
    (flag,) = found(job)
    assert re.search(r"swings to -1\d.* in cell \(391, 391, \d\) of realization 0", flag)


@pytest.mark.filterwarnings("ignore::grf_plugin.GrfWarning")
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            DATA | {"variogram": VARIOGRAM | {"type": "gaussian", "vertical_range": 20}},
            "too close for so smooth",
        ),
        ({"limits": [4.8, 6]}, "the limits [4.8, 6.0] turn mean 5"),
        ({"simulator": {"name": "sequential", "neighbours": 2}}, "simulator: fft"),
    ],
)
@pytest.mark.slow
def test_what_the_set_up_found_is_flagged_once(job_file, cli, changes, words):
    job = job_file(PLAIN | changes, grid=SMALL)
    assert cli("run", job, "--report")[1].partition("flag: ")[2].count(words) == 1
    assert words in Path("out/report.html").read_text(encoding="utf-8")
    assessment = grf.assess(job)
    assert " ".join(all_flags(assessment)).count(words) == 1
    assert words not in " ".join(flags(assessment.zones[0]))
