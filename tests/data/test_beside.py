"""Zone logs and facies logs decide which samples count where, also from other files."""

import numpy as np
import pandas as pd
import pytest
import xtgeo

import grf_plugin as grf
from tests.io.wells import VARIOGRAM, las, saved

GRID = grf.Box(shape=(6, 5, 8), spacing=(50, 50, 1), origin=(0, 0, 1000))
LAYER = np.indices(GRID.shape)[2]
DEPTHS = np.arange(1000.05, 1008, 0.1)
PLACE = {"heads": pd.DataFrame({"Well": ["A-1"], "X": 25, "Y": 25, "KB": 30}), "vertical": True}
# Layer 3 is 60 % shale, and layer 6 is 70 % sand.
IS_SAND = (DEPTHS > 1002.6) & (DEPTHS < 1005.7)
PORO, BY_LAYER = np.where(IS_SAND, 0.28, 0.05), [0.05] * 3 + [0.28] * 3 + [0.05] * 2


def discrete(values, codes):
    return xtgeo.GridProperty(
        values=values.astype(np.int32), ncol=6, nrow=5, nlay=8, discrete=True, codes=codes
    )


FACIES = discrete((LAYER > 2) & (LAYER < 6), {0: "Shale", 1: "Sand"})


def rms_well(**logs):
    """Each log is its header and its values."""
    rows = np.column_stack(np.broadcast_arrays(25, 25, DEPTHS, *(values for _, values in logs.values())))
    header = "".join(f"{name} {kind}\n" for name, (kind, _) in logs.items())
    body = "\n".join(" ".join(map(str, row)) for row in rows.tolist())
    return saved(f"1.0\nUndefined\nA-1 25 25\n{len(logs)}\n{header}{body}", f"{'_'.join(logs)}.w")


def porosity(source, **keys):
    return {"name": "PORO", "variogram": VARIOGRAM, "mean": 0.17, "std": 0.1, "data": [source]} | keys


def at_well(simulation, name=None):
    made = simulation.draw(1)
    return (made[name] if name else made).values[0, 0].tolist()


@pytest.mark.parametrize(
    ("header", "codes", "names"),
    [
        ("DISC 1 Upper 2 Lower", (1, 2), {1: "1", 2: "2"}),
        ("DISC 1 Below_top 2 Below_mid", (1, 2), {1: "Upper", 2: "Lower"}),
        ("DISC 0 Above 2 UPPER 1 lower", (2, 1), {1: "Upper", 2: "Lower"}),
        ("DISC 1 Upper 2 Lower_Fm", (1, 2), {1: "Upper", 2: "Lower"}),
    ],
)
def test_samples_in_another_zone_than_their_log_says_are_left_out(header, codes, names):
    is_lower = DEPTHS > 1003.3  # the grid's lower zone starts at 1004
    zone = np.where(DEPTHS > 1007.5, -999, np.where(is_lower, *codes[::-1]))
    well = rms_well(PORO=("UNK lin", np.where(is_lower, 0.3, 0.1)), Zone=(header, zone))
    zonation = discrete(1 + (LAYER > 3), names)
    simulation = grf.Simulation(GRID, porosity({"wells": well, "zone_log": "Zone"}), zonation=zonation)
    assert at_well(simulation) == pytest.approx([0.1] * 4 + [0.3] * 4)
    assert "zone_log leaves out 7 of 80 samples" in "\n".join(simulation.notes)
    simulation = grf.Simulation(GRID, porosity({"wells": well}), zonation=zonation)
    assert at_well(simulation)[3] == pytest.approx(0.24)
    assert "the log Zone is not used. With zone_log: Zone" in "\n".join(simulation.notes)


def test_a_zone_log_of_changes_in_another_file_also_serves_a_facies_field():
    las({"DEPT.m": [1030, 1033.3, 1038], "ZONE.": [1, 2, -999.25]}, name="zones.las")
    las({"DEPT.m": DEPTHS + 30, "F.": DEPTHS > 1003.3}, name="facies.las")
    field = {"name": "F", "proportions": {"0": 0.5, "1": 0.5}, "variograms": [VARIOGRAM]}
    field["data"] = [{"wells": "*.las", "zone_log": "ZONE"} | PLACE]
    assert at_well(grf.Simulation(GRID, field, zonation=1 + (LAYER > 3))) == [0] * 4 + [1] * 4


def test_a_zone_log_that_cannot_be_meant():
    well = rms_well(PORO=("UNK lin", PORO), Zone=("DISC", DEPTHS > 1003))
    source = {"wells": well, "zone_log": "Zone"}
    with pytest.raises(grf.GrfError, match="zone_log: the grid has only one zone"):
        grf.Simulation(GRID, porosity(source))
    with pytest.raises(grf.GrfError, match=r"zone_log: unknown log 'Zones'. Did you mean 'Zone'"):
        grf.Simulation(GRID, porosity(source | {"zone_log": "Zones"}), zonation=1 + (LAYER > 3))
    with pytest.warns(grf.GrfWarning, match=r"leaves out 70 of 80 samples.*same names or codes"):
        grf.Simulation(GRID, porosity(source), zonation=1 + (LAYER > 3))


def test_reeks_zone_log_disagrees_with_the_grid_where_xtgeo_finds_it(shared):
    grid = xtgeo.grid_from_file(shared / "reek/reek_sim_grid.roff")
    zones = xtgeo.gridproperty_from_file(shared / "reek/reek_sim_zone.roff")
    files, inside, elsewhere = [own for own in (shared / "reek").glob("*.w") if own.stem != "OP_6"], 0, 0
    for file in files:
        well = xtgeo.well_from_file(file)
        well.get_gridproperties(zones, grid)
        rows = well.get_dataframe().dropna(subset=["Zonelog", f"{zones.name}_model"])
        inside, elsewhere = (
            inside + len(rows),
            elsewhere + (rows.Zonelog != rows[f"{zones.name}_model"]).sum(),
        )
    field = porosity({"wells": files, "log": "Zonelog", "zone_log": "Zonelog"}, mean=2, std=1)
    notes = grf.Simulation(grid, field, zonation=zones).notes
    assert f"zone_log leaves out {elsewhere} of {inside} samples" in "\n".join(notes)


FACIES_LOGS = {
    "by name": lambda: {
        "wells": rms_well(PORO=("UNK lin", PORO), Rock=("DISC 7 SHALE 3 sand", 7 - 4 * IS_SAND))
    },
    "by code": lambda: {"wells": rms_well(PORO=("UNK lin", PORO), Rock=("UNK lin", IS_SAND))},
    "plugs": lambda: {
        "points": pd.DataFrame(
            {"X": 25, "Y": 25, "Z": DEPTHS, "PORO": PORO, "Rock": np.where(IS_SAND, "Sand", "Shale")}
        )
    },
    "another file": lambda: {"wells": [rms_well(PORO=("UNK lin", PORO)), rms_well(Rock=("DISC", IS_SAND))]},
    "changes": lambda: (
        PLACE
        | {
            "wells": [
                las({"DEPT.m": DEPTHS + 30, "PORO.": PORO}),
                las({"DEPT.m": [1000, 1032.6, 1035.7, 1050], "Rock.": [0, 1, 0, -999.25]}, "A 1"),
            ]
        }
    ),
    "selected plugs": lambda: (
        PLACE
        | {
            "wells": [
                pd.DataFrame(
                    {"Well": "A-1", "MD": [*DEPTHS + 30, 1031], "PORO": [*PORO, 9], "Good": [1] * 80 + [0]}
                ),
                las({"DEPT.m": [1000, 1032.6, 1035.7, 1050], "Rock.": [0, 1, 0, -999.25]}),
            ],
            "where": {"Good": 1},
        }
    ),
    "coordinates and changes": lambda: (
        PLACE
        | {
            "wells": [
                rms_well(PORO=("UNK lin", PORO)),
                saved(
                    "Well,Top,Base,Rock\nA-1,1000,1032.6,Shale\nA-1,1032.6,1035.7,Sand\nA-1,1035.7,1050,Shale"
                ),
            ]
        }
    ),
}


@pytest.mark.parametrize("form", FACIES_LOGS)
def test_facies_from_a_file_are_blocked_from_their_own_samples(form):
    field = porosity(FACIES_LOGS[form](), facies={"property": FACIES, "log": "Rock"})
    assert at_well(grf.Simulation(GRID, field)) == pytest.approx(BY_LAYER)


def test_samples_in_the_cells_of_another_facies_count_in_their_own_facies_mean():
    noise = np.random.default_rng(0).normal(0, 0.005, len(DEPTHS))
    well = rms_well(PORO=("UNK lin", PORO + noise), Rock=("DISC", IS_SAND))
    elsewhere = discrete(np.indices(GRID.shape)[0] > 2, FACIES.codes)  # no sand at the well
    field = porosity(
        {"wells": well}, facies={"property": elsewhere, "log": "Rock"}, mean={"from": "data"}, std=0.003
    )
    made = grf.simulate(GRID, field, 1).values
    assert (made[:3].mean(), made[3:].mean()) == pytest.approx((0.05, 0.28), abs=0.01)


def test_a_matching_log_that_is_not_used_is_warned_of():
    source = FACIES_LOGS["by name"]()
    with pytest.warns(grf.GrfWarning, match="Add log: Rock to 'facies'"):
        assert at_well(grf.Simulation(GRID, porosity(source, facies=FACIES)))[2] == pytest.approx(0.142)
    grf.Simulation(GRID, porosity(source, facies={"property": FACIES, "log": None}))
    grf.Simulation(GRID, porosity(source, facies=discrete(FACIES.values, {0: "Mud", 1: "Channel"})))
    with pytest.raises(grf.GrfError, match=r"facies.log: unknown log 'Rocks'"):
        grf.Simulation(GRID, porosity(source, facies={"property": FACIES, "log": "Rocks"}))


def test_realized_facies_come_from_the_facies_fields_own_files_by_the_wells_name():
    source = FACIES_LOGS["changes"]()
    facies = {"name": "F", "proportions": {"Shale": 0.5, "Sand": 0.5}, "variograms": [VARIOGRAM]}
    facies["data"] = [source | {"wells": source["wells"][1], "log": "Rock"}]
    field = porosity(source | {"wells": source["wells"][0]}, facies={"field": "F"})
    assert at_well(grf.Simulation(GRID, [facies, field]), "PORO") == pytest.approx(BY_LAYER)


def test_the_last_of_a_wells_tops_holds_to_its_end():
    tops = pd.DataFrame({"Well": "A-1", "MD": [1000, 1032], "Zone": ["Upper", "Lower"]})
    source = {"wells": [las({"DEPT.m": DEPTHS + 30, "PORO.": PORO}), tops], "zone_log": "Zone"} | PLACE
    zonation = discrete(1 + (LAYER > 3), {1: "Upper", 2: "Lower"})
    assert "leaves out 20 of 80" in "\n".join(grf.Simulation(GRID, porosity(source), zonation=zonation).notes)
