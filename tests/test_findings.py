"""Warnings reach the caller's line at every call, and leave the process's filters alone."""

import inspect
import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin import gaussianfft
from grf_plugin.findings import collected, library_warnings_ignored, warn

FIELD = {"name": "P", "variogram": {"type": "spherical", "main_range": 900}}
UNIT_CELLS = {"shape": (6, 5, 2), "spacing": (1, 1, 1)}
SMOOTH = gaussianfft.variogram("exponential", 9)
CALLS = {
    "a check": lambda: grf.simulate(UNIT_CELLS, FIELD, 1),
    "a run": lambda: grf.run({"grid": UNIT_CELLS, "seed": 1, "fields": [FIELD]}),
    "a class": lambda: grf.Simulation(UNIT_CELLS, FIELD),
    "a reader": lambda: grf.krige(
        xtgeo.create_box_grid((3, 3, 3), increment=(9, 9, 9)), FIELD, length_unit="ft"
    ),
    "a simulator": lambda: grf.prepare({"shape": [9, 9]}, SMOOTH.model, {"padding": 0}),
    "the drop-in": lambda: gaussianfft.advanced.simulate(SMOOTH, 9, 1, 9, 1, padx=0, pady=0),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_warning_points_at_the_callers_line_and_comes_again(call):
    with warnings.catch_warnings(record=True, action="default") as caught:
        call()
        call()
    ours = [(own.filename, own.lineno) for own in caught if issubclass(own.category, grf.GrfWarning)]
    lines, first = inspect.getsourcelines(call)
    assert [file for file, _ in ours] == 2 * [__file__]
    assert all(first <= line < first + len(lines) for _, line in ours)


def test_one_call_gives_a_finding_once():
    zones = xtgeo.GridProperty(ncol=9, nrow=9, nlay=4, values=1, discrete=True)
    zones.values[:, :, 2:] = 2
    field = FIELD | {"variogram": SMOOTH.model, "simulator": {"padding": 0}}
    with pytest.warns(grf.AccuracyWarning) as caught:
        grf.simulate(
            {"shape": (9, 9, 4), "spacing": (1, 1, 1)}, [field, field | {"name": "Q"}], zonation=zones
        )
    assert len(caught) == 1


def test_threads_leave_the_filters_and_xtgeos_log_as_they_were():
    xtgeo.create_box_grid((20, 20, 5), increment=(50, 50, 1)).to_file("g.roff")
    xtgeo.RegularSurface(3, 3, 900, 900, values=0.2).to_file("m.gri")
    book = openpyxl.Workbook()
    for row in (["I", "J", "K", "P"], [1, 1, 1, 0.5]):
        book.active.append(row)
    book.save("t.xlsx")
    field = FIELD | {"mean": "m.gri", "data": [{"points": "t.xlsx"}]}
    grf.simulate("g.roff", field)  # libraries add filters of their own when they are imported
    log = logging.getLogger("xtgeo")
    before = list(warnings.filters), log.level, list(log.handlers)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: grf.simulate("g.roff", field, seed), range(24)))
    assert (warnings.filters, log.level, log.handlers) == before


def test_blocks_that_overlap_take_out_their_own_filters():
    before, first, second = (
        list(warnings.filters),
        library_warnings_ignored("a"),
        library_warnings_ignored("b"),
    )
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert warnings.filters == before


def test_one_thread_does_not_collect_anothers_findings():
    with pytest.warns(grf.GrfWarning, match="^other: shown$"), collected() as found:
        (other := threading.Thread(target=warn, args=("shown", "other"))).start()
        other.join()
        warn("kept", "own")
    assert [(own.kind, own.place.subject, own.text) for own in found] == [("warning", "own", "kept")]
