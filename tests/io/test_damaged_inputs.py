"""Binary files, facies and ERT's parameters, as drawn at random: the right values, or one message."""

import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

import grf_plugin as grf
from grf_plugin.errors import GrfError
from grf_plugin.io.eclipse.results import read_result
from grf_plugin.io.roff import read_roff_grid, read_roff_property
from grf_plugin.job.ert_parameters import ErtParameters
from tests.io.eclipse_files import CELLS, SHAPE, write_arrays
from tests.io.test_roff import write_grid

pytestmark = pytest.mark.filterwarnings("ignore::grf_plugin.errors.GrfWarning")
BOX = grf.Box(shape=SHAPE, spacing=(50, 50, 1))
FACIES = {
    "name": "F",
    "proportions": {"Shale": 0.4, "Fine sand": 0.3, "Kål": 0.3},
    "variograms": [{"type": "exponential", "main_range": 60, "vertical_range": 1}],
}
few = settings(max_examples=30)


def damage(path, data):
    raw = Path(path).read_bytes()
    at = data.draw(st.sampled_from(range(len(raw))))
    lost = data.draw(st.sampled_from([0, 1, 4, len(raw)]))
    Path(path).write_bytes(raw[:at] + data.draw(st.binary(max_size=4)) + raw[at + lost :])


@few
@given(st.sampled_from(["A.UNRST", "A.FUNRST"]), st.integers(1, 3), st.data())
def test_any_restart_file(name, day, data):
    arrays = []
    for step in (1, 2, 3):
        header = np.zeros(95, int)
        header[[8, 9, 10, 11, 64, 65, 66]] = *SHAPE, CELLS, step, 1, 2020
        arrays += [("SEQNUM", [step]), ("INTEHEAD", header), ("PRESSURE", 100.0 * step + np.arange(CELLS))]
    path, date = Path(write_arrays(name, arrays)), f"2020-01-0{day}"
    values = read_result(path, "PRESSURE", date, BOX).values
    np.testing.assert_array_equal(values.ravel(order="F"), 100 * day + np.arange(CELLS))
    damage(path, data)
    with contextlib.suppress(GrfError):
        assert read_result(path, "PRESSURE", date, BOX).values.shape == SHAPE


@few
@given(st.data())
def test_any_roff_file_is_read_or_refused(data):
    stored = np.arange(60, dtype=np.float32)
    path = write_grid(Path("grid.roff"), parameters=[{"name": "P", "data": stored}])
    np.testing.assert_array_equal(read_roff_property(path, "P").values[:, :, ::-1].ravel(), stored)
    damage(path, data)
    with contextlib.suppress(GrfError):
        assert read_roff_grid(path).dimensions == (4, 3, 5)
    with contextlib.suppress(GrfError):
        assert read_roff_property(path, "P").values.shape == (4, 3, 5)


SPELLINGS = {"Shale": 0, " SHALE ": 0, "0": 0, "fine SAND": 1, "1.0": 1, "KÅL": 2, "n/a": None, "": None}


@settings(max_examples=15)
@given(
    st.lists(st.sampled_from(list(SPELLINGS)), min_size=3, max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_column_of_facies_names(cells, separator, encoding):
    cells = ["Shale", *cells]
    rows = [("I", "J", "K", "F"), *((str(i), "1", "1", cell) for i, cell in enumerate(cells, 1))]
    Path("t.csv").write_text("\n".join(map(separator.join, rows)), encoding, newline="\r\n")
    field = FACIES | {"codes": {"Shale": 0, "Fine sand": 1, "Kål": 2}, "data": [{"points": "t.csv"}]}
    values = grf.simulate(BOX, field, seed=1).values[:, 0, 0]
    for cell, value in zip(cells, values, strict=True):
        assert SPELLINGS[cell] in (value, None)


def nested(leaves, keys):
    return st.recursive(
        leaves,
        lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=2),
        max_leaves=6,
    )


NAMES = st.sampled_from([*FACIES["proportions"], "SHALE", "coal", ""])
SCALARS = st.none() | st.booleans() | st.floats() | st.sampled_from([0, 1, 0.5, 10**400, "0.5"])


@settings(max_examples=50)
@given(nested(NAMES | SCALARS | st.dictionaries(NAMES, SCALARS, min_size=1, max_size=1), NAMES))
def test_any_rule(item):
    with contextlib.suppress(GrfError, ValidationError):
        values = grf.simulate(BOX, FACIES | {"rule": ["Shale", item, "Fine sand", "Kål"]}, seed=1).values
        assert set(np.unique(values)) <= {0, 1, 2}


LABELS = st.sampled_from(["A", "G", "G:A", "LOG10_G", "LOG10_G:A", "LOG10_:A", "value", ":", ""])


@settings(max_examples=50)
@given(nested(SCALARS, LABELS), st.lists(LABELS, max_size=3), LABELS)
def test_any_ert_parameters(entry, listed, label):
    Path("parameters.txt").write_text("".join(f"{own} 1\n" for own in ["H:B", *listed]))
    Path("parameters.json").write_text(json.dumps({"B": {"value": 100}, "A": entry, "G": entry}))
    parameters = ErtParameters(Path())
    assert [parameters.value(own) for own in ("B", "H:B", "LOG10_H:B")] == [100, 100, 2]
    with contextlib.suppress(GrfError):
        parameters.value(label)


@pytest.mark.parametrize("text", ["[" * 100_000, '["ab"]', '{"A":'], ids=["deep", "a list", "cut short"])
def test_parameters_that_ert_did_not_write_are_refused(text):
    Path("parameters.json").write_text(text)
    with pytest.raises(GrfError, match="not as ERT wrote it"):
        ErtParameters(Path())
