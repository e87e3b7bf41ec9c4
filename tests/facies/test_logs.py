"""Facies logs and columns as they come: dirty, numbered, named otherwise, or beside a property."""

from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

import grf_plugin as grf
from tests.conditioning.test_smooth import by_index, ensemble
from tests.facies.test_truncation import BOX, FACIES, ROUGH, write_well

CELLS = [(1, 1, 0), (1, 1, 1), (1, 1, 2)]
ORDERED = {"name": "F", "proportions": {"from": "data"}, "variograms": [ROUGH]}
PORO = {"name": "P", "variogram": ROUGH, "mean": 0.2, "std": 0.1, "facies": {"field": "F"}}


def at_cells(fields, name="F"):
    return ensemble(grf.Simulation(BOX, fields), 1)[name][0, 1, 1, :3].round(5).tolist()


def test_a_bad_facies_column_beside_a_property_is_refused_and_an_absent_one_is_not():
    data = by_index(CELLS, [0.1, 0.2, 0.3], "P")
    fields = [FACIES | {"data": by_index(CELLS, [0, 1, 2], "F")}, PORO | {"data": data}]
    assert at_cells(fields, "P") == [0.1, 0.2, 0.3]
    data[0]["points"]["F"] = [0, 1.5, 2]
    with pytest.raises(grf.GrfError, match=r"holds 1\.5"):
        grf.Simulation(BOX, fields)


def test_a_facies_column_given_by_number_sorts_the_samples_of_the_same_file(in_empty_folder):
    Path("t.csv").write_text("I,J,K,LITH,P\n2,2,1,1,0.2\n2,2,1,1,0.3\n2,2,1,0,0.01\n")
    facies = FACIES | {"data": [{"points": str(Path("t.csv").resolve()), "columns": {"value": 4}}]}
    porosity = PORO | {"data": [{"points": str(Path("t.csv").resolve())}]}
    assert at_cells([facies, porosity], "P")[0] == 0.25


def test_samples_of_a_facies_that_the_field_lacks_are_warned_of(in_empty_folder):
    write_well("A", 1.5, "1 SHALE 2 SAND", [(0.5, 1, 0.1)])
    write_well("B", 7.5, "1 SHALE 2 Sandstone", [(0.5, 1, 0.1), (1.5, 2, 0.3)])
    facies = FACIES | {"data": [{"wells": "A.w", "log": "Facies"}]}
    with pytest.warns(grf.GrfWarning, match="well B.*1 of a facies that the discrete field does not have"):
        grf.Simulation(BOX, [facies, PORO | {"data": [{"wells": "*.w", "log": "PORO"}]}])


def test_a_trimmed_code_is_no_facies():
    with pytest.warns(grf.GrfWarning, match="2 of 3 samples used"):
        simulation = grf.Simulation(BOX, ORDERED | {"data": by_index(CELLS, [1, 2, 99], "F", trim=[0, 5])})
    assert simulation._layout.fields["F"].code_names == {1: "1", 2: "2"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"data": by_index(CELLS, [-1, 2, 3], "F")}, r"missing: \[-1\]"),
        ({"data": by_index(CELLS, [1, 2, 3], "F", outliers="keep")}, "outliers from their data"),
        (
            {"data": by_index(CELLS, [0, 0, 0], "F"), "proportions": {"A": 0.2, "B": {"from": "data"}}},
            "the wells show no B",
        ),
    ],
)
def test_data_that_cannot_be_meant(changes, words):
    with pytest.raises((grf.GrfError, ValidationError), match=words):
        grf.Simulation(BOX, ORDERED | changes)


@pytest.mark.parametrize("thin", [1e-2, 1e-6, 1e-9])
def test_a_well_may_show_a_facies_that_has_all_but_tapered_out(thin):
    field = {"proportions": {"A": 0.5, "B": thin, "C": 0.5}, "data": by_index(CELLS, [0, 1, 2], "F")}
    assert at_cells(ORDERED | field) == [0, 1, 2]


@pytest.mark.parametrize("handedness", ["left", "right"])
def test_each_gaussian_field_follows_its_own_local_azimuth(handedness):
    shape, long = (80, 80, 1), {"type": "matern32", "main_range": 20, "perp_range": 4}
    box = {"shape": shape, "spacing": (1, 1, 1), "handedness": handedness}
    variograms = [long, long | {"local_azimuth": np.full(shape, 135.0)}]
    local = FACIES | {"local_azimuth": np.full(shape, 45.0), "variograms": variograms}
    fixed = FACIES | {"variograms": [long | {"azimuth": 45}, long | {"azimuth": 135}]}

    def changes(field):
        codes = ensemble(grf.Simulation(box, field), 10)["F"]
        pairs = (codes[:, 1:, 1:], codes[:, :-1, :-1]), (codes[:, 1:, :-1], codes[:, :-1, 1:])
        return [np.mean((one == code) != (other == code)) for one, other in pairs for code in range(3)]

    assert changes(local) == pytest.approx(changes(fixed), abs=0.02)


def test_a_whole_well_of_a_thin_facies_holds_its_neighbours_near_the_threshold():
    cells = [(i, 1, k) for i in (1, 5, 8) for k in range(6)]
    field = {"proportions": {"A": 0.7, "B": 1e-3, "C": 0.3}, "data": by_index(cells, [1] * len(cells), "F")}
    with pytest.warns(grf.GrfWarning, match="B is 100% of the well cells, but its proportion there is 0.1%"):
        simulation = grf.Simulation({"shape": (9, 3, 6), "spacing": (0.01, 0.01, 1)}, ORDERED | field)
    codes = ensemble(simulation, 100)["F"]
    assert (codes[:, *np.transpose(cells)] == 1).all()
    assert (codes[:, 3] == 0).mean() == pytest.approx(0.5, abs=0.08)  # far from wells it is 0.7


@pytest.mark.parametrize("by_zone", [["proportions"], ["proportions", "variograms"]])
def test_proportions_may_be_given_by_zone_alone(by_zone):
    zonation = 1 + (np.indices(grf.Box.model_validate(BOX).dimensions)[2] > 0)
    zones = {code: {"proportions": {name: 1}, "variograms": [ROUGH]} for code, name in ((1, "A"), (2, "B"))}
    field = {"name": "F", "zones": {code: {key: own[key] for key in by_zone} for code, own in zones.items()}}
    field |= {} if "variograms" in by_zone else {"variograms": [ROUGH]}
    made = grf.simulate(BOX, field, 1, zonation=zonation)
    assert made.codes == {0: "A", 1: "B"}
    np.testing.assert_array_equal(made.values, zonation - 1)
