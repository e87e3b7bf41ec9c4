"""What the plugin takes from ERT's insides, and what happens when those move."""

from pathlib import Path

import pytest

import grf_plugin as grf
from grf_plugin.hosts.ert import internals
from grf_plugin.hosts.ert.setup import ErtField, Setup
from tests import truth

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
    wanted = Setup("<RUNPATH>", "drawn", str(Path("template.yml").absolute()), True, fields)
    assert internals.read_setup(config, "job.yml") == wanted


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
