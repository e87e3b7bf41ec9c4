"""Data and settings that cannot be meant. Any warning that a test does not expect fails it."""

import re
import shutil

import numpy as np
import pytest
from scipy import stats

import grf_plugin as grf
from grf_plugin.checks.set_up import checked_layout, prepared
from grf_plugin.io.file_sources import FileSources
from grf_plugin.settings.inputs import as_reference
from tests.conftest import ROOT

BOX = grf.Box(shape=(20, 20, 12), spacing=(50, 50, 1))
VARIOGRAM = {"type": "exponential", "main_range": 300, "vertical_range": 3}
ZONES = np.broadcast_to(np.arange(12) // 2 + 1, BOX.dimensions).copy()
PORO = {"mean": 0.2, "std": 0.03}
MODELS = {
    "given": PORO,
    "ordinary": {"std": 0.03, "kriging": "ordinary"},
    "limits": PORO | {"limits": [0, 0.4]},
    "lognormal": PORO | {"distribution": "lognormal"},
    "empirical": {"distribution": "empirical"},
    "fitted": {"mean": {"from": "data"}, "std": {"from": "data"}},
    "power": {"variogram": {"type": "power", "main_range": 300}, "simulator": "sequential", "std": 0.03},
}
any_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def table(values, name="a", cells=None, **keys):
    """A source with each value in a cell of its own, unless `cells` says otherwise."""
    if cells is None:
        flat = np.random.default_rng(ord(name)).permutation(4800)[: len(values)]
        cells = np.column_stack(np.unravel_index(flat, BOX.dimensions))
    rows = np.column_stack([np.asarray(cells) + 1, values])
    np.savetxt(f"{name}.csv", rows, "%.9g", ",", header="I,J,K,P", comments="")
    return {"points": f"{name}.csv"} | keys


def layout(*sources, zones=None, box=BOX, **settings):
    field = grf.FieldConfig.model_validate({"name": "P", "variogram": VARIOGRAM, "data": sources} | settings)
    return checked_layout(box, [field], FileSources(box), None if zones is None else as_reference(zones))


def only_warning(made):
    (finding,) = (own for own in made.findings["P"] if own.is_warning)
    return finding


def one_warning(pattern, *sources, **settings):
    with pytest.warns(grf.GrfWarning, match=pattern) as caught:
        made = layout(*sources, **settings)
    assert len(caught) == 1
    assert re.search(pattern, only_warning(made).text) and only_warning(made).place.regions
    return made


def porosities(count, seed=0):
    return np.random.default_rng(seed).normal(0.2, 0.03, count)


@any_model
@pytest.mark.parametrize("samples_in_a_cell", [1, 10])
@pytest.mark.filterwarnings("ignore:.*119 of 120 samples used")
def test_a_code_for_no_value_is_refused_and_its_mend_works(model, samples_in_a_cell):
    values = porosities(120)
    values[17] = -99
    cells = [(n // samples_in_a_cell % 20, n // 20 * (samples_in_a_cell == 1), 5) for n in range(120)]
    with pytest.raises(grf.GrfError, match=r"a\.csv has -99 in cell \(\d+, 1, 6\).*missing: \[-99\]"):
        layout(table(values, cells=cells), **model)
    assert "119 of 120" in layout(table(values, cells=cells, missing=[-99]), **model).notes[0]


@any_model
@pytest.mark.parametrize("count", [5, 30, 200])
def test_one_source_of_three_in_percent_is_refused_however_dense(model, count):
    sources = [
        table(porosities(30, 1)),
        table(100 * porosities(count, 2), "b"),
        table(porosities(30, 3), "c"),
    ]
    with pytest.raises(grf.GrfError, match=r"b\.csv has \d\d\.\d+ in.*percent.*by 100"):
        layout(*sources, **model)


@any_model
def test_a_single_value_in_percent_is_refused(model):
    with pytest.raises(grf.GrfError, match=r"a\.csv has 21 in.*divide it by 100"):
        layout(table([*porosities(40), 21]), **model)


def test_percent_is_found_in_cells_that_it_shares():
    cells = [(n, 3, 3) for n in range(20)]
    sources = [table(porosities(20) * scale, name, cells) for name, scale in (("a", 1), ("b", 1), ("c", 100))]
    with pytest.raises(grf.GrfError, match=r"c\.csv has.*19 more, in c\.csv"):
        layout(*sources, distribution="empirical")


def test_the_job_can_vouch_for_a_source_but_not_for_the_others():
    kept = table([*porosities(30), 21], outliers="keep")
    assert grf.krige(BOX, {"name": "P", "variogram": VARIOGRAM, "data": [kept]} | PORO).values.max() > 20.9
    with pytest.raises(grf.GrfError, match=r"b\.csv has -99"):
        layout(kept, table([0.2, -99], "b"), **PORO)


@pytest.mark.parametrize(("shift", "kriging"), [(0, "simple"), (7, "ordinary")])
def test_past_six_std_warns_and_past_fifty_is_refused(shift, kriging):
    def source(distance, **keys):
        return table(shift + np.array([0.19, 0.2, 0.2, 0.2, 0.21, 0.2 + 0.03 * distance]), **keys)

    settings = PORO | {"kriging": kriging}
    layout(source(5.9), **settings)
    one_warning("6 std from the", source(6.1), **settings)
    one_warning("49 std from the", source(-49), **settings)
    with pytest.raises(grf.GrfError, match="51 std from the other data"):
        layout(source(51), **settings)
    layout(source(9, error_std=0.05), **settings)


def test_a_tight_streak_in_a_sound_cell_is_no_outlier():
    values = [*np.random.default_rng(0).normal(0.25, 0.05, 99), 0.05]
    layout(table(values, cells=[(n // 10, 0, 0) for n in range(100)]), mean=0.25, std=0.03)


def test_a_code_among_permeabilities_warns_though_it_is_within_one_std():
    values, cells = [*np.random.default_rng(0).lognormal(6, 1, 39), -99], [(n // 10, 0, 0) for n in range(40)]
    for model in ({"distribution": "lognormal", "mean": 600, "std": 900}, {"distribution": "empirical"}):
        one_warning(r"missing: \[-99\]", table(values, cells=cells), **model)


def test_all_data_in_percent_warn_once_for_all_zones():
    source = table(100 * porosities(90))
    made = one_warning("most data lie over 4 std.*divide them by 100", source, zones=ZONES, **PORO)
    assert len(only_warning(made).place.regions) == len(made.regions["P"])
    one_warning("over 4 std from their own level", source, kriging="ordinary", **PORO)


@pytest.mark.parametrize("kind", ["normal", "permeability", "net to gross", "sand and shale"])
def test_sound_data_get_no_warning(kind):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        count = int(rng.choice([2, 4, 10, 40, 200]))
        scores = rng.normal(size=(3, count)) * 0.8 + rng.normal(size=(3, 1)) * 0.6  # wells differ
        values, model = {
            "normal": (0.2 + 0.03 * scores, PORO),
            "permeability": (
                np.exp(3 + 2.3 * scores),
                {"distribution": "lognormal", "mean": 283, "std": 3975},
            ),
            "net to gross": ((0.4 * scores).clip(0, 1), {"mean": 0.0, "std": 0.4, "limits": [0, 1]}),
            "sand and shale": (np.where(scores > 0.7, 500, 0.05) * rng.lognormal(0, 1, scores.shape), None),
        }[kind]
        sources = [table(own, name) for own, name in zip(values, "abc", strict=True)]
        if model:
            layout(*sources, **model)
        if np.ptp(values):
            layout(*sources, distribution="empirical")


def test_a_zone_may_have_a_level_of_its_own():
    deep = table(100 * porosities(20), "b", [(n, 0, 11) for n in range(20)])
    shallow = table(porosities(40), cells=[(n % 20, n // 20, 0) for n in range(40)])
    layout(shallow, deep, zones=ZONES, only_zones=[1, 6], distribution="empirical")


def test_real_data_get_no_warning(shared, cli):
    for path in [*(shared / "reek").iterdir(), ROOT / "examples/reek.yml"]:
        if path.name != "OP_6.w" and path.suffix in (".w", ".roff", ".yml"):
            shutil.copy(path, ".")
    status, _, errors = cli("check", "reek.yml")
    assert (status, errors) == (0, "")
    for log in ("Poro", "Perm"):
        field = {"name": log, "variogram": VARIOGRAM, "distribution": "empirical", "data": [{"wells": "*.w"}]}
        grf.Simulation("reek_sim_grid.roff", field)
    cluster = {"points": str(shared / "gslib/cluster.dat"), "columns": {"x": 1, "y": 2, "value": 3}}
    for model in ({"distribution": "empirical"}, {"distribution": "lognormal", "mean": 2.6, "std": 5.2}):
        field = {"name": "V", "variogram": {"type": "spherical", "main_range": 10}, "data": [cluster]}
        grf.Simulation(grf.Box(shape=(50, 50), spacing=(1, 1)), field | model)


@pytest.mark.parametrize("values", [porosities(5), porosities(90), 100 * porosities(90), 1e4 * porosities(9)])
@pytest.mark.parametrize("kriging", ["simple", "ordinary"])
def test_mean_and_std_left_at_their_defaults_warn(values, kriging):
    if kriging == "ordinary" and 2 < values.std() < 4:
        values = 3 * values
    one_warning(r"std is left at 1, but the data are .*\{from: data\}", table(values), kriging=kriging)


def test_one_default_is_enough_and_a_stated_one_is_meant():
    source = table(porosities(30))
    one_warning("^[^:]*:? ?std is left at 1", source, mean=0.2)
    one_warning("mean is left at 0, but", source, std=0.03)
    layout(source, mean=0, std=1)


def test_normal_scores_along_a_well_pass_though_they_vary_little():
    cells, variogram = [(4, 4, k) for k in range(12)], {"type": "gaussian", "main_range": 100}
    covariance = np.exp(-3 * (np.subtract.outer(range(12), range(12)) / 100) ** 2)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(12), covariance, 150, method="eigh")
    assert np.mean(draws.std(axis=1) < 0.05) > 0.3
    for scores in draws:
        layout(table(scores, cells=cells), variogram=variogram)
    one_warning("std is left at 1", table(porosities(12), cells=cells))


def test_ordinary_kriging_without_data_warns_unless_there_is_a_mean():
    source = table(porosities(20), cells=[(n, 0, 0) for n in range(20)])
    settings = {"zones": ZONES, "kriging": "ordinary", "std": 0.03}
    made = one_warning("no data here.*default mean 0.*Give a mean", source, **settings)
    assert only_warning(made).place.regions == tuple(own.extent.name for own in made.regions["P"][1:])
    assert "and 2 more: ordinary kriging has no data" in layout(source, mean=0.2, **settings).notes[-1]


@pytest.mark.parametrize(
    "settings",
    [
        {"mean": 22},
        {"mean": 22, "std": 4},
        {"mean": -3, "std": 0.1},
        {"mean": 22, "std": 4, "distribution": "lognormal"},
        {"mean": {"value": 22, "gradient": -0.1}, "std": 3},
    ],
    ids=str,
)
def test_limits_that_leave_a_constant_are_refused(settings):
    with pytest.raises(grf.GrfError, match=r"limits \[0.0, 0.4\] leave the constant"):
        layout(limits=[0, 0.4], **settings)


def test_a_constant_may_be_asked_for_and_data_may_set_the_level():
    assert layout(mean=0.4, std=0, limits=[0, 0.4]).notes == []
    assert "into 0.4 and 0" in layout(mean=22, std=0, limits=[0, 0.4]).notes[0]
    made = layout(table(porosities(20)), mean=22, std=0.03, limits=[0, 0.4], kriging="ordinary")
    assert [own for own in made.findings["P"] if own.place.regions] == []


def delivered(note):
    return [float(number) for number in re.search(r"into ([\d.e-]+) and ([\d.e-]*\d)", note).groups()]


def test_limits_that_move_the_moments_say_what_is_delivered():
    (note,) = layout(mean=0.1, std=0.2, limits=[0, None], zones=ZONES).notes
    above, density = stats.norm.cdf(0.5), stats.norm.pdf(0.5)
    mean = 0.1 * above + 0.2 * density
    assert delivered(note) == pytest.approx(
        [mean, np.sqrt(0.05 * above + 0.02 * density - mean**2)], rel=0.005
    )
    assert re.search("3[012]% of the cells at 0", note)
    assert layout(limits=[0.1, 0.3], **PORO).notes == []


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_what_is_delivered_under_a_trend_is_what_is_drawn(distribution):
    facies = (np.random.default_rng(0).random(BOX.dimensions) < 0.3) * 1
    field = {
        "name": "P",
        "variogram": {"nugget": 1},
        "distribution": distribution,
        "mean": np.where(facies, 0.2 + 0.1 * ZONES, 9.0),
        "std": 0.3,
        "limits": [None, 0.6],
        "facies": {"property": facies, "only": [1]},
    }
    simulation = grf.Simulation(BOX, field)
    values = np.ma.array([simulation.draw(1, number).values for number in range(20)])
    assert delivered(simulation.notes[0]) == pytest.approx([values.mean(), values.std()], abs=0.01)


def test_a_moved_mean_is_doubted_unless_a_datum_lies_at_that_limit():
    settings = {"mean": 0.1, "std": 0.2, "limits": [0, 1]}
    meant, doubted = (layout(table([low, 0.3]), **settings).findings["P"][-1] for low in (0, 0.1))
    assert (meant.kind, doubted.kind) == ("note", "doubt")
    assert meant.text == doubted.text and "turn mean 0.1" in meant.text


def test_a_box_beyond_memory_is_checked_from_a_few_cells():
    huge = grf.Box(shape=(1000, 1000, 100_000), spacing=(1, 1, 1))
    (note,) = layout(box=huge, mean={"value": 0, "gradient": 1e-5}, std=1e-4, limits=[0.5, None]).notes
    assert delivered(note)[0] == pytest.approx(0.625, abs=0.01)


@pytest.mark.parametrize("name", ["sequential", "piecewise"])
def test_a_large_stated_error_warns_once_and_names_fft(name):
    simulator = {"name": name, "neighbours": 2}
    made = layout(simulator=simulator, zones=ZONES)
    with pytest.warns(grf.AccuracyWarning, match=f"{name}: the correlation is off.*simulator: fft") as caught:
        pipeline = prepared(made)
    assert len(caught) == 1 and f"{pipeline.error('P'):.2g}" in str(caught[0].message)
    assert "and 3 more" in str(caught[0].message)


def test_oblique_anisotropy_warns_at_the_defaults():
    variogram = {"type": "power", "main_range": 250, "perp_range": 25, "azimuth": 155}
    field = {"name": "P", "variogram": variogram, "simulator": "sequential"}
    with pytest.warns(grf.AccuracyWarning, match="Raise neighbours") as caught:
        grf.simulate(grf.Box(shape=(239, 136), spacing=(1, 1)), field, 1)
    assert "fft" not in str(caught[0].message)


def test_a_plain_job_does_not_wait_for_the_estimate():
    (sampler,) = prepared(layout(simulator="sequential")).samplers.values()
    assert "error" not in vars(sampler)
    assert sampler.error < 0.06
