"""Latent fields that another program updates, and a value in every cell."""

from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from tests import truth
from tests.conditioning.test_smooth import by_index
from tests.job.test_ensemble import contents

VARIOGRAM = {"type": "spherical", "main_range": 300, "perp_range": 150, "vertical_range": 4, "azimuth": 30}
WELLS = np.array([(i, j, k) for i, j in ((3, 4), (9, 2)) for k in range(5)])
BESIDE = np.add(WELLS[1:], (0, 1, 0))
PORO = np.linspace(0.15, 0.27, 10)
PERM = np.geomspace(80, 700, 9)


def make_job(layers=(3, 4), **latent):
    """Two zones with inactive cells. COAL has a name but no cell."""
    shape = (12, 9, sum(layers))
    grid = xtgeo.create_box_grid(shape, (1000, 2000, 1500), increment=(50, 50, 1), rotation=20, flip=-1)
    grid._actnumsv[:2, :3] = 0
    i, _, k = np.indices(shape)
    zones = xtgeo.GridProperty(
        grid, values=1 + (k >= layers[0]), discrete=True, codes={1: "Up", 2: "Low zone"}
    )
    facies = xtgeo.GridProperty(grid, values=i // 6, discrete=True, codes={0: "MUD", 1: "SAND", 2: "COAL"})
    porosity = {"name": "PORO", "mean": 0.2, "std": 0.04, "limits": [0.05, 0.3], "facies": facies}
    permeability = {"name": "PERM", "distribution": "lognormal", "mean": 300, "std": 250}
    permeability["correlate"] = {"with": "PORO", "coefficient": 0.7}
    fields = [
        porosity | {"variogram": VARIOGRAM, "data": by_index(WELLS, PORO, "PORO")},
        permeability | {"variogram": VARIOGRAM, "data": by_index(BESIDE, PERM, "PERM")},
    ]
    return {
        "grid": grid,
        "zonation": zones,
        "seed": 1,
        "fields": fields,
        "output": "out/{name}.npy",
        "latent": {"output": "latent/{name}.npy"} | latent,
    }


def properties(job, **how):
    return [np.load(path) for path in grf.run(job, **how)]


def latent_files():
    return sorted(path for path in Path("latent").iterdir() if path.suffix != ".json")


@pytest.mark.parametrize("suffix", ["npy", "roff"])
def test_latent_changes_no_property_and_untouched_files_give_the_same_again(suffix):
    job = make_job(output="latent/{name}." + suffix)
    first = properties(job)
    np.testing.assert_array_equal(first, properties(job | {"latent": None}, output="plain/{name}.npy"))
    regions = ["COAL_PORO", "MUD_PORO", "PERM", "SAND_PORO"]
    assert [path.stem for path in latent_files()] == [
        f"{zone}_{own}" for zone in ("Low_zone", "Up") for own in regions
    ]
    before = contents("latent")
    np.testing.assert_array_equal(first, properties(job, from_latent=True, force=True))
    assert contents("latent") == before


@pytest.mark.parametrize("workers", [1, 2])
def test_any_update_leaves_the_wells_honoured_and_the_limits_kept(workers):
    job, random = (
        make_job(layers=(3, 4)) | {"realizations": 2, "output": "out/{name}{realization}.npy"},
        np.random.default_rng(0),
    )
    job["latent"] = {
        "output": "latent/{name}-{realization}.npy",
        "layers": 6,
        "conform": {"Low zone": "base"},
    }
    first = properties(job)
    for path in latent_files():
        np.save(path, 2 + 3 * random.normal(size=(12, 9, 6)))
    before = contents("latent")
    with pytest.raises(grf.GrfError, match=r"updated by another program.*--from-latent"):
        grf.run(job)
    porosity, permeability = properties(job, from_latent=True, workers=workers)[2:]
    assert contents("latent") == before
    assert np.nanmean(np.abs(porosity - first[2])) > 0.03
    np.testing.assert_allclose(porosity[*WELLS.T], PORO, atol=1e-6)
    np.testing.assert_allclose(permeability[*(BESIDE).T], PERM, rtol=1e-5)
    assert (np.nanmin(porosity), np.nanmax(porosity)) == pytest.approx((0.05, 0.3))
    scores = np.where((porosity > 0.0501) & (porosity < 0.2999), (porosity - 0.2) / 0.04, np.nan)
    updated = np.load("latent/Low_zone_MUD_PORO-1.npy")[:6, :, 2:]
    cells = np.array([(3, j, k) for j in (4, 5) for k in range(2)])
    points = truth.centres_of(job["grid"])[:6, :, 3:]
    truth.assert_kriged(scores[:6, :, 3:] - updated, points, cells, VARIOGRAM)


@pytest.mark.parametrize("layers", [(3, 4), (5, 2), (6, 6)])
def test_a_zone_takes_the_first_or_the_last_layers_of_its_box(layers):
    job = make_job(layers)
    job |= {
        "fields": [{"name": "Z", "variogram": VARIOGRAM}],
        "latent": job["latent"] | {"layers": 6, "conform": {2: "base"}},
    }
    grf.run(job)
    marked = np.arange(12 * 9 * 6).reshape(12, 9, 6) / 100
    for path in latent_files():
        assert np.load(path).shape == (12, 9, 6)
        np.save(path, marked)
    (values,) = properties(job, from_latent=True)
    np.testing.assert_array_equal(
        values[2:], np.dstack([marked[2:, :, : layers[0]], marked[2:, :, -layers[1] :]])
    )


def test_spare_layers_leave_the_conditional_mean_as_it_is():
    job = make_job(output="latent/{name}.npy")
    job["fields"] = [job["fields"][0] | {"limits": None}]
    job["latent"] |= {"layers": 9, "conform": "base"}
    grf.run(job)
    for path in latent_files():
        np.save(path, np.zeros((12, 9, 9)))
    kriged = grf.krige(job["grid"], job["fields"][0], zonation=job["zonation"]).values.filled(np.nan)
    np.testing.assert_allclose(properties(job, from_latent=True)[0], kriged, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "latent/Up_PERM.npy does not exist"),
        (np.zeros((12, 9, 1)), "has 12 x 9 x 1 cells, and the box of zone Up 12 x 9 x 3"),
        (np.full((12, 9, 3), np.nan), r"has nan in cell \(1, 1, 1\)"),
        (np.full((12, 9, 3), -999.0), r"has nan in cell \(1, 1, 1\)"),
        (np.full((12, 9, 3), 300.0), "with no transform"),
    ],
)
def test_a_bad_latent_file_is_a_clear_error(content, words):
    grf.run(job := make_job())
    Path("latent/Up_PERM.npy").unlink()
    if content is not None:
        np.save("latent/Up_PERM.npy", content)
    with pytest.raises(grf.GrfError, match=words):
        grf.run(job, from_latent=True)


@pytest.mark.parametrize(
    ("latent", "words"),
    [
        ({"layers": 3}, "zone Low zone has 4 layers. Set it to 4 or more"),
        ({"conform": {"Top": "base"}}, "latent.conform: unknown zone 'Top'"),
        ({"output": "latent/{name}.zarr"}, "latent fields are written as"),
        ({"output": "latent/x.npy"}, r"Put \{name\} in it"),
        ({"output": "{name}.grdecl"}, "at most 8"),
        (None, "--from-latent needs the key"),
    ],
)
def test_settings_that_cannot_work(latent, words):
    with pytest.raises(grf.GrfError, match=words):
        grf.run(make_job() | {"latent": latent}, from_latent=latent is None)


def test_names_on_a_plain_grid_and_reruns(job_file, cli):
    assert (
        "both a property and a latent field"
        in cli("run", job_file(latent={"output": "out/{name}-{realization}.npy"}))[2]
    )
    job = job_file(latent=True)
    assert cli("run", job)[0] == 0
    latent = xtgeo.gridproperty_from_file("out/latent_PORO-0.roff", name="PORO")
    np.testing.assert_array_equal(latent.values, np.load("out/PORO-0.npy"))
    assert "already done" in cli("run", job)[1]
    Path("out/latent_PORO-0.roff").unlink()
    assert "wrote" in cli("run", job)[1]
    assert "not built from these latent files" in cli("run", job, "--from-latent")[1]
    assert "already done" in cli("run", job, "--from-latent")[1]
    assert "flag" not in cli("report", job)[1]


def test_simulated_fill_gives_inactive_cells_their_zones_field_and_keeps_the_rest():
    job = make_job() | {"latent": None}
    plain, filled = properties(job), properties(job, fill="simulated")
    for before, after in zip(plain, filled, strict=True):
        np.testing.assert_array_equal(after[~np.isnan(before)], before[~np.isnan(before)])
        assert (after > 0).all()
        assert np.unique(after[:2, :3]).size > 35
    field = {"name": "Z", "variogram": VARIOGRAM, "zones": {1: {"mean": 9}}, "fill": "simulated"}
    found = grf.simulate(job["grid"], field, 1, zonation=job["zonation"]).values
    job["grid"]._actnumsv[:] = 1
    whole = grf.simulate(job["grid"], field, 1, zonation=np.ones((12, 9, 7)) + (np.arange(7) >= 3)).values
    assert not found.mask.any()
    np.testing.assert_allclose(found, whole, atol=1e-4)


@pytest.mark.parametrize("inactive", [0, np.nan])
def test_a_trend_that_is_unsound_in_inactive_cells_does_not_reach_them(inactive):
    grid = make_job()["grid"]
    trend = np.where(grid._actnumsv > 0, np.linspace(200, 300, 7), inactive)
    field = {
        "name": "K",
        "variogram": VARIOGRAM,
        "distribution": "lognormal",
        "mean": trend,
        "std": 1,
        "fill": "simulated",
    }
    np.testing.assert_allclose(grf.simulate(grid, field, 1).values[:2, :3], 250, atol=5)


@pytest.mark.parametrize(
    ("fill", "inactive", "uncovered"), [("simulated", None, 0.3), ("mean", 0.3, 0.3), (0, 0, 0)]
)
def test_cells_that_no_setting_covers_get_a_level(fill, inactive, uncovered):
    job = make_job()
    field = {
        "name": "Z",
        "variogram": VARIOGRAM,
        "mean": 0.3,
        "std": 0.01,
        "only_zones": ["Up"],
        "fill": fill,
    }
    values = grf.simulate(job["grid"], field, 1, zonation=job["zonation"]).values
    np.testing.assert_allclose(values[:, :, 3:], uncovered, atol=1e-6)
    assert values[:2, :3, :3].std() > 0.002 if inactive is None else np.allclose(values[:2, :3, :3], inactive)
    assert not values.mask.any()


def test_a_mean_fill_gives_inactive_cells_the_mean_of_their_own_zone():
    field = {"name": "A", "variogram": VARIOGRAM, "mean": 1, "zones": {"Low zone": {"mean": 5}}}
    (values,) = properties(make_job() | {"fields": [field], "latent": None}, fill="mean")
    np.testing.assert_allclose(values[0, 0], [1, 1, 1, 5, 5, 5, 5])
