import tracemalloc

import numpy as np
import pytest
import xtgeo
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import grf_plugin as grf
from tests import truth
from tests.conditioning.test_kriging import table
from tests.simulators.test_fft import OBLIQUE

ROUGH = {"type": "exponential", **OBLIQUE}
MIXED = {
    "nugget": 0.2,
    "structures": [
        ROUGH | {"weight": 0.5},
        {"type": "power", "main_range": 50, "weight": 0.2},
        {"type": "constant", "weight": 0.1},
    ],
}


def prepare(shape, variogram=ROUGH, **options):
    return grf.prepare({"shape": shape}, variogram, {"name": "piecewise", **options})


@pytest.mark.filterwarnings("ignore:piecewise. (ratio|pieces)")
@settings(max_examples=25)
@given(
    st.sampled_from([(1500,), (37, 290), (40, 9, 131), (6, 35, 120), (60, 200, 1), (4, 5)]),
    st.sampled_from([ROUGH, MIXED]),
    st.integers(1, 13),
    st.sampled_from([None, 1, 2, 10]),
)
@pytest.mark.slow
def test_any_number_of_pieces_gives_the_sequential_field(shape, variogram, pieces, ratio):
    whole = grf.prepare({"shape": shape}, variogram, {"name": "sequential", "neighbours": 30}).draw(4, 2)
    sampler = prepare(shape, variogram, pieces=pieces, ratio=ratio, neighbours=30)
    np.testing.assert_array_equal(sampler.draw(4, 2), whole)
    alone = sampler.pieces[len(sampler.pieces) // 2]
    np.testing.assert_array_equal(sampler.begin(4, 2)(alone), whole[alone])


def boundary_increments(sampler):
    """The variance of increments across the boundaries between pieces, over that of all increments."""
    squares = np.square(np.diff(truth.ensemble(sampler, 10), axis=-1)).mean(axis=(0, 1))
    return squares[[piece[-1].stop - 1 for piece in sampler.pieces[:-1]]].mean() / squares.mean()


def test_boundaries_show_only_with_a_small_overlap_which_warns():
    variogram = {"type": "exponential", "main_range": 60}
    assert boundary_increments(prepare((500, 300), variogram, pieces=7, ratio=16)) == pytest.approx(
        1, abs=0.05
    )
    with pytest.warns(grf.AccuracyWarning, match="seams"):
        sampler = prepare((500, 300), variogram, pieces=7, ratio=16, overlap=0)
    assert 1.05 < boundary_increments(sampler) < 11  # at worst the variogram at the coarse step, 16 cells
    assert prepare((500, 300), variogram, pieces=7, overlap=1000).overlap < 300


def test_adjusted_values_are_reported_and_impossible_ones_refused():
    with pytest.warns(grf.GrfWarning, match="ratio 10 is adjusted to 8"):
        prepare((200, 200), ratio=10)
    with pytest.warns(grf.GrfWarning, match="lowered from 50 to 20"):
        prepare((200, 20), pieces=50)
    with pytest.raises(grf.GrfError, match="more than max_memory"):
        prepare((200, 200), max_memory="1MB")


@pytest.mark.parametrize("shape", [(33, 12, 70), (40, 150)])
@pytest.mark.parametrize("suffix", ["npy", "bgrdecl", "grdecl", "gslib", "roff"])
@pytest.mark.filterwarnings("ignore:.*the correlation is off")  # few neighbours, for speed
@pytest.mark.slow
def test_streamed_files_equal_the_field_made_in_memory(job_file, cli, shape, suffix):
    box, full = {"shape": list(shape), "spacing": [1] * len(shape)}, (*shape, 1)[:3]
    cells = np.unique(np.random.default_rng(0).integers(0, full, (30, 3)), axis=0)
    table(cells, np.linspace(1, 4, len(cells)))["points"].to_csv("data.csv", index=False)
    np.save("facies.npy", np.indices(shape).sum(axis=0) % 40 < 30)
    first = {"name": "A", "variogram": ROUGH, "facies": {"property": "facies.npy", "codes": {0: {"mean": 3}}}}
    second = {
        "name": "Z",
        "variogram": ROUGH,
        "distribution": "lognormal",
        "mean": {"value": 2, "gradient": 0.01},
    }
    second |= {
        "limits": [1, 4],
        "data": [{"points": "data.csv"}],
        "correlate": {"with": "A", "coefficient": 0.6},
    }
    fields = [
        field | {"simulator": {"name": "piecewise", "pieces": n, "neighbours": 20}}
        for field, n in ((first, 2), (second, 3))
    ]
    status, out, _ = cli("run", job_file(grid=box, fields=fields, output="{name}." + suffix))
    assert status == 0
    assert ("piece 3 of 3" in out) == (suffix != "roff")
    if suffix == "npy":
        found = np.load("Z.npy").reshape(full)
    elif suffix == "gslib":
        found = np.loadtxt("Z.gslib", skiprows=3).reshape(full[::-1])[::-1].T
    else:
        found = xtgeo.gridproperty_from_file(f"Z.{suffix}", name="Z", grid=xtgeo.create_box_grid(full)).values
    np.testing.assert_allclose(found, grf.simulate(box, fields, 1)["Z"].values, atol=1e-4)
    np.testing.assert_allclose(found[*cells.T], np.linspace(1, 4, len(cells)), atol=1e-5)


def test_streaming_stays_within_max_memory(job_file):
    simulator = {"name": "piecewise", "max_memory": "90MB", "neighbours": 12}
    job = job_file({"simulator": simulator}, grid={"shape": [200, 200, 900], "spacing": [50, 50, 1]})
    prepare((20, 20)).error  # noqa: B018 - loads the libraries
    tracemalloc.start()
    (path,) = grf.run(job)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 90e6 < path.stat().st_size


def test_kriging_counts_in_max_memory():
    cells = np.argwhere(np.random.default_rng(0).random((100, 100, 60)) < 0.003)
    data = [{"points": dict(zip("IJK", cells.T + 1, strict=True)) | {"A": np.sin(cells[:, 0] / 9)}}]
    matrix = 4 * len(cells) ** 2

    def allowed(limit):
        simulator = {"name": "piecewise", "max_memory": limit}
        field = {"name": "A", "variogram": {"type": "exponential", "main_range": 3}, "simulator": simulator}
        box = {"shape": (100, 100, 60), "spacing": (1, 1, 1)}
        (sampler,) = grf.Simulation(box, field | {"data": data})._layout.samplers.values()
        return sampler.options.max_memory

    assert allowed(90e6) == 90e6 - matrix
    with pytest.warns(grf.GrfWarning, match="kriging takes .* comes on top"):
        assert allowed(55e6) == 55e6  # the pieces need 51 MB


@pytest.mark.filterwarnings("ignore:piecewise. ratio")
@pytest.mark.parametrize(
    "ranges",
    [
        {"main_range": 10},
        {"main_range": 100},
        {"main_range": 50},
        {"main_range": 50, "perp_range": 25, "azimuth": 120},
    ],
    ids=["example 1", "example 2", "example 3", "example 4"],
)
@pytest.mark.slow
def test_the_papers_unconditional_examples(ranges):
    variogram = {"type": "spherical", **ranges}
    fields = truth.ensemble(prepare((500, 1000), variogram, pieces=10, ratio=10), 20)
    for share in (0.1, 0.3, 0.6, 1.2):
        h = round(share * ranges["main_range"])
        for lag in [(h, 0), (0, h), (h, h), (h, -h)]:
            wanted = 1 - truth.correlation(variogram, np.array(lag))
            truth.assert_semivariance(fields, lag, wanted, 0.02 * wanted)
    step = ranges["main_range"]  # cells so far apart are independent
    assert stats.kstest(fields[:, ::step, ::step].ravel(), "norm").pvalue > 1e-3


@pytest.mark.filterwarnings("ignore:piecewise. ratio")
def test_the_papers_conditional_example():
    variogram, box = {"type": "spherical", "main_range": 25}, {"shape": (600, 1200), "spacing": (0.5, 0.5)}
    cells = np.unique(np.random.default_rng(0).integers(0, (600, 1200, 1), (400, 3)), axis=0)
    values = np.exp(grf.prepare(box, variogram).draw(9)[*cells.T[:2]].astype(float))
    field = {"name": "Z", "variogram": variogram, "distribution": "empirical", "data": [table(cells, values)]}
    simulation = grf.Simulation(box, field | {"simulator": {"name": "piecewise", "pieces": 10, "ratio": 10}})
    fields = np.array([simulation.draw(1, number).values.data for number in range(10)], float)
    np.testing.assert_allclose(fields[:, *cells.T], np.tile(values, (10, 1)), rtol=1e-4)
    # About 400 independent patches in each of ten fields, which all share the data.
    shares = [np.mean(fields < value) for value in np.quantile(values, [0.1, 0.5, 0.9])]
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=2 * 0.5 / np.sqrt(400))
    scores = np.interp(
        fields[..., 0], np.sort(values), stats.norm.ppf((np.arange(len(values)) + 0.5) / len(values))
    )
    for lag in [(5, 0), (0, 20)]:
        wanted = 1 - truth.correlation(variogram, 0.5 * np.array(lag))
        truth.assert_semivariance(scores, lag, wanted, 0.03 * wanted)
    steps = truth.beside(scores[..., None], cells) - scores[:, None, *cells.T[:2]]
    wanted = 1 - truth.correlation(variogram, np.array([0.5, 0]))
    assert np.nanmean(steps**2) / 2 == pytest.approx(wanted, rel=4.5 * np.sqrt(2 / (10 * len(cells))) + 0.03)
