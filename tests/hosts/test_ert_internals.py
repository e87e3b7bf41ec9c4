"""What the plugin takes from ERT's insides, and what happens when those move."""

from pathlib import Path

import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.hosts.ert import internals
from grf_plugin.hosts.ert.setup import ErtField, Setup
from tests import truth
from tests.hosts.test_ert import write_design

CONFIG = """NUM_REALIZATIONS 2
GEN_KW_EXPORT_NAME drawn
RUN_TEMPLATE template.yml job.yml
FIELD P PARAMETER out.roff INIT_FILES:in.roff FORWARD_INIT:True
FORWARD_MODEL GRF_SIMULATE(<CONFIG>=job.yml)
"""


@pytest.fixture
def config():
    Path("template.yml").touch()
    (path := Path("a.ert").absolute()).write_text(CONFIG)
    return str(path)


def test_the_configuration_is_read_with_erts_parser(config):
    fields = [ErtField("P", "out.roff", "in.roff", True)]
    wanted = Setup("<RUNPATH>", "drawn", str(Path("template.yml").absolute()), True, fields, True)
    assert internals.read_setup(config, "job.yml") == wanted


def test_lines_are_read_with_their_grids_and_options(config):
    for name, layers in (("a", 2), ("b", 5)):
        xtgeo.create_box_grid((4, 3, layers)).to_file(f"{name}.EGRID", fformat="egrid")
    lines = """GRID a.EGRID
RUNPATH runs/<IENS>
FIELD Q PARAMETER q.roff INIT_FILES:q.roff GRID:b.EGRID MIN:0 INIT_TRANSFORM:LOG UPDATE:FALSE
SURFACE S OUTPUT_FILE:s.gri INIT_FILES:t.gri BASE_SURFACE:<CONFIG_PATH>/base.gri FORWARD_INIT:True
"""
    Path(config).write_text(CONFIG + lines)
    setup = Setup.decoded(internals.read_setup(config, "job.yml").encoded())
    first, second, surface = setup.fields
    assert (first.shape, second.shape, setup.shares_run_path) == ([4, 3, 2], [4, 3, 5], True)
    assert (second.options, second.is_updated) == ({"MIN": "0", "INIT_TRANSFORM": "LOG"}, False)
    assert surface[:7] == ("S", "s.gri", "t.gri", True, "SURFACE", {}, str(Path("base.gri").absolute()))


def test_only_the_parameters_that_ert_updates_count_as_updated(config):
    Path("template.yml").write_text("<A> <LOG10_FREE:B> <C> <D> <E>")
    Path("free.txt").write_text("A NORMAL 0 1\nB LOGUNIF 1 2\nC CONST 1\nD NORMAL 0 1\nUNUSED NORMAL 0 1\n")
    Path("held.txt").write_text("E NORMAL 0 1\n")
    write_design(REAL=[0, 1], D=[1, 2])
    lines = "GEN_KW FREE free.txt\nGEN_KW HELD held.txt UPDATE:FALSE\nDESIGN_MATRIX design.xlsx\n"
    Path(config).write_text(CONFIG + lines)
    assert internals.read_setup(config, "job.yml").updated == {"A": "FREE", "B": "FREE"}


@pytest.mark.parametrize(
    ("words", "folder"),
    [
        ("lint sub/c.ert", "sub"),
        ("--logdir x lint --verbose c.ert", "."),
        ("--read-only --logdir=x lint c.ert", "."),
        ("--log lint test_run c.ert", None),
        ("test_run lint", None),
    ],
)
def test_lint_is_told_from_other_commands(words, folder, monkeypatch):
    monkeypatch.setattr("sys.argv", ["ert", *words.split()])
    assert internals.linted_folder() == (folder and str(Path(folder).absolute()))


def test_a_parser_that_answers_in_another_way_gives_a_warning(config, monkeypatch):
    monkeypatch.setattr(internals, "_parse", lambda _: {"FIELD": [("P", {})]})
    with pytest.warns(grf.GrfWarning, match="cannot check FIELD lines"):
        assert internals.read_setup(config, "job.yml") == Setup()


@pytest.mark.slow
def test_the_plugin_loads_with_a_warning_if_the_parser_has_moved(config):
    code = f"""
import ert, ert.config.parsing
del ert.config.parsing.init_user_config_schema, ert.config.ErtConfig
print("GRF_SIMULATE" in ert.plugins.ErtPluginManager().get_documentation_for_forward_model_steps())
from grf_plugin.hosts.ert.internals import read_setup
print(read_setup({config!r}, "job.yml").fields)
"""
    result = truth.python("-c", code)
    assert result.stdout.split() == ["True", "None"], result.stderr
    assert "reads its configuration in another way" in result.stderr
