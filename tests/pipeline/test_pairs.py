"""Any two features are refused together in plain words, or both take effect and the wells still hold."""

import functools
import itertools
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf

SHAPE = (7, 6, 4)
I, J, K = np.indices(SHAPE)  # noqa: E741
WELLS = np.array([(i, j, k) for i, j in ((1, 4), (3, 1), (5, 4)) for k in range(4)])
VALUES = np.array([0.21, 0.17, 0.26, 0.22, 0.19, 0.24, 0.15, 0.2, 0.26, 0.23, 0.18, 0.25])
CODES = (WELLS[:, 0] + WELLS[:, 2]) % 2
INACTIVE = (I < 2) & (J < 2)
LIMITS = (0.15, 0.26)  # some data lie at them, and are intervals
VARIOGRAM = {"type": "exponential", "main_range": 400, "perp_range": 250, "vertical_range": 3, "azimuth": 30}


@functools.cache
def grid():
    made = xtgeo.create_box_grid(SHAPE, (0, 0, 1500), increment=(50, 50, 1))
    made._coordsv[:, :, [0, 3]] *= 1 + made._coordsv[:, :, [0, 3]] / 400
    made._actnumsv[INACTIVE] = 0
    made.units = xtgeo.Units.METRES
    return made


def cube(values, **keys):
    return xtgeo.GridProperty(grid(), values=values, discrete=bool(keys), **keys)


def wells(name, values, unit):
    x, y, z = (own.values[*WELLS.T].data / (0.3048 if unit == "ft" else 1) for own in centres())
    return [{"points": {"X": x, "Y": y, "Z": z, name: values}}]


@functools.cache
def centres():
    return grid().get_xyz()


# By name: where the keys go, and the keys. "all" is every field, the discrete one too.
FEATURES = {
    "facies file": ("P", {"facies": cube(J // 3, codes={0: "MUD", 1: "SAND"})}),
    "chain": ("P", {"facies": {"field": "F"}}),
    "correlate": ("P", {"correlate": {"with": "Q", "coefficient": 0.7}}),
    "secondary": ("P", {"correlate": {"with": cube(np.sin(I + 2.0 * J + K)), "coefficient": 0.6}}),
    "from data": ("P", {"mean": {"from": "data"}, "std": {"from": "data"}}),
    "limits": ("P", {"limits": LIMITS}),
    "lognormal": ("P", {"distribution": "lognormal"}),
    "ordinary": ("P", {"kriging": "ordinary"}),
    "map": ("all", {"distances": "map"}),
    "local azimuth": ("all", {"local_azimuth": cube(100.0 + 5 * I)}),
    "cell size": ("all", {"cell_size": [30, 90, 2]}),
    "fill": ("all", {"fill": "simulated"}),
    "sequential": ("all", {"simulator": "sequential"}),
    "convolution": ("all", {"simulator": "convolution"}),
    "streaming": ("all", {"simulator": {"name": "piecewise", "pieces": 2}}),
    "zones": ("job", {"zonation": cube(1 + K // 2, codes={1: "Upper", 2: "Lower"})}),
    "feet": ("job", {"length_unit": "ft"}),
    "latent": ("job", {"latent": {}}),
    "latent layers": ("job", {"latent": {"layers": 6, "conform": "base"}}),
    "from latent": ("job", {"latent": {}}),
}
REFUSED = {
    ("map", "cell size"): "cell_size cannot replace",
    ("map", "latent layers"): "Set latent.columns to",
    ("local azimuth", "sequential"): "sequential cannot follow a local_azimuth",
    ("local azimuth", "streaming"): "piecewise cannot follow a local_azimuth",
}
# cell_size is in the job's unit, as the ranges are, so the unit only places the wells.
SAME_VALUES = {("cell size", "feet"): "feet"}


def make_job(names, folder):
    keys = {"job": {}, "all": {}, "P": {}}
    for name in names:
        place, own = FEATURES[name]
        keys[place] |= own
    unit = keys["job"].get("length_unit")
    fields = [{"name": "P", "variogram": VARIOGRAM, "mean": 0.2, "std": 0.05} | keys["P"]]
    fields[0]["data"] = wells("P", VALUES, unit)
    if "chain" in names:
        facies = {"name": "F", "proportions": {"MUD": 0.5, "SAND": 0.5}, "variograms": [VARIOGRAM]}
        fields.append(facies | {"data": wells("F", CODES, unit)})
    if "correlate" in names:
        fields.append({"name": "Q", "variogram": VARIOGRAM})
    job = {"grid": grid(), "seed": 1, "fields": [field | keys["all"] for field in fields]} | keys["job"]
    if "latent" in job:
        job["latent"] = job["latent"] | {"output": f"{folder}/latent/{{name}}.npy"}
    return job | {"output": f"{folder}/{{name}}.npy"}


@functools.cache
def result(*names):
    """The fields by name, and the latent fields as one array."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", grf.GrfWarning)
        job = make_job(names, folder)
        paths = grf.run(job)
        latent = sorted(Path(folder).glob("latent/*.npy"))
        if "from latent" in names:
            for path in latent:
                np.save(path, -np.load(path))
            paths = grf.run(job, from_latent=True)
        return {path.stem: np.load(path) for path in paths}, [np.load(path) for path in latent]


def differ(one, other):
    return not np.allclose(one, other, atol=1e-4, equal_nan=True)


def can_be_written_together(one, other):
    return not FEATURES[one][1].keys() & FEATURES[other][1].keys()


PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if can_be_written_together(*pair)]


@pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)
def test_a_pair_is_refused_or_both_count(pair):
    if pair in REFUSED:
        with pytest.raises(grf.GrfError, match=REFUSED[pair]):
            result(*pair)
        return
    fields, latent = result(*pair)
    np.testing.assert_allclose(fields["P"][*WELLS.T], VALUES, atol=1e-5)
    if "chain" in pair:
        np.testing.assert_array_equal(fields["F"][*WELLS.T], CODES)
    if "limits" in pair:
        assert (np.nanmin(fields["P"]), np.nanmax(fields["P"])) == pytest.approx(LIMITS)
    for values in fields.values():
        np.testing.assert_array_equal(np.isnan(values), INACTIVE & ("fill" not in pair))
    assert bool(latent) == any("latent" in name for name in pair)
    if "latent layers" in pair:
        assert {own.shape[2] for own in latent} == {6}
    for added, other in (pair, pair[::-1]):
        without, _ = result(other)
        changes_values = added != "latent" and SAME_VALUES.get(pair) != added
        for name in ["P"] if FEATURES[added][0] == "P" else without:
            assert differ(fields[name], without[name]) == changes_values, f"{added} in {name}"


@pytest.mark.parametrize("name", FEATURES)
@pytest.mark.filterwarnings("ignore::grf_plugin.GrfWarning")
def test_with_any_feature_the_cells_beside_a_well_follow_it(name):
    job, made = make_job([name], "."), []
    for rise in (0, 0.02):
        job["fields"][0]["data"] = wells("P", VALUES + rise * (np.arange(12) == 4), job.get("length_unit"))
        paths = grf.run(job, force=True)
        if name == "from latent":
            paths = grf.run(job, from_latent=True, force=True)
        made.append(np.load(next(path for path in paths if path.stem == "P")))
    followed = (made[1] - made[0]) / 0.02
    followed[*WELLS.T] = 0
    # The nearest cells' correlation with the well is about 0.6, and 0.23 if the ranges are in feet.
    assert 0.2 < followed[2:5, :3, 0].max() - np.nanmedian(followed) < 1  # a fitted mean rises everywhere


def test_cells_without_facies_are_warned_of_only_in_the_zones_that_are_filled():
    facies = cube(np.ma.masked_where(K == 3, J // 3), codes={0: "MUD", 1: "SAND"})
    field = {"name": "P", "variogram": VARIOGRAM, "facies": facies, "distances": "map"}
    zonation = FEATURES["zones"][1]["zonation"]
    with warnings.catch_warnings():
        warnings.simplefilter("error", grf.GrfWarning)
        grf.Simulation(grid(), field | {"only_zones": ["Upper"]}, zonation=zonation)
    with pytest.warns(grf.GrfWarning, match="38 active cells have no facies"):
        grf.Simulation(grid(), [field | {"only_zones": ["Upper"]}, field | {"name": "Q"}], zonation=zonation)


def test_a_discrete_field_is_warned_of_ranges_that_the_grid_does_not_give():
    field = {"name": "F", "proportions": {"MUD": 0.5, "SAND": 0.5}, "variograms": [VARIOGRAM]}
    with pytest.warns(grf.GrfWarning, match="F, .*the range 400 lies far beyond"):
        grf.Simulation(grf.Box(shape=SHAPE, spacing=(1, 1, 1)), field)
    with pytest.warns(grf.GrfWarning, match="F, .*uneven.*distances: map"):
        grf.Simulation(grid(), field)
