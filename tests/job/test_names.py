"""Zones, facies and fields with names beyond A to Z."""

import re
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.io.roff import read_roff_property

VARIOGRAM = {"type": "spherical", "main_range": 200, "vertical_range": 3}
FACIES = ["Grå sand", "Sand+", "Sand-", "Песок", "Глина"]
BOX = {"shape": [8, 6, 4], "spacing": [50, 50, 1]}


def two_fields(names):
    facies = {"name": "F", "proportions": dict.fromkeys(names, 1 / len(names)), "variograms": [VARIOGRAM]}
    return [facies, {"name": "P", "unit": "<mD>", "facies": {"field": "F"}, "variogram": VARIOGRAM}]


def latent_names():
    return sorted(path.stem.removeprefix("latent_") for path in Path().glob("latent_*.roff"))


@pytest.mark.parametrize("suffix", ["roff", "roffasc"])
def test_any_name_comes_back_from_roff_and_xtgeo_opens_the_file(suffix):
    names = [*FACIES, 'a "b" #c', r"\u00e5", "砂岩 🪨"]
    field = two_fields(names)[0] | {"name": "Bergart på Åre"}
    (path,) = grf.run({"grid": BOX, "seed": 1, "fields": [field], "output": f"F.{suffix}"})
    found = read_roff_property(path, "bergart PÅ åre")
    assert list(found.codes.values()) == names
    theirs = xtgeo.gridproperty_from_file(path)
    np.testing.assert_array_equal(theirs.values, found.values)
    assert theirs.codes[0] == r"Gr\u00e5 sand"
    theirs.to_file("again.roff")
    assert read_roff_property(Path("again.roff"), None).codes == found.codes


@pytest.mark.parametrize("form", ["roff", "roff_ascii"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_zones_named_by_another_program(form, encoding):
    layers = np.indices(BOX["shape"])[2] // 2
    zones = xtgeo.GridProperty(
        ncol=8, nrow=6, nlay=4, values=layers, discrete=True, codes={0: "@re", 1: "Tilje"}
    )
    zones.to_file(path := Path("zones.roff"), fformat=form, name="Zone")
    path.write_bytes(path.read_bytes().replace(b"@re", "Åre".encode(encoding)))
    field = {"name": "P", "std": 1e-4, "variogram": VARIOGRAM, "zones": {"Åre": {"mean": 5}}}
    job = {"grid": BOX, "zonation": "zones.roff", "seed": 1, "fields": [field], "latent": True}
    (made,) = grf.run(job, output="{name}.npy")
    np.testing.assert_allclose(np.load(made), 5 * (layers == 0), atol=0.01)
    assert latent_names() == ["Tilje_P", "_re_P"]


def test_latent_names_are_spelt_out_only_where_they_would_be_shared(cli, job_file):
    job = job_file(fields=two_fields(FACIES), output="{name}.roff", latent=True)
    assert cli("run", job)[0] == 0
    wanted = ["F_1", "Glina_8b92_P", "Gr_sand_P", "Pesok_5dce_P", "Sand_minus_e998_P", "Sand_plus_4cad_P"]
    assert latent_names() == wanted
    first = Path("P.roff").read_bytes()
    assert cli("run", job, "--from-latent")[0] == 0 and Path("P.roff").read_bytes() == first
    status, lines, _ = cli("ert-config", job)
    assert status == 0 and sorted(re.findall(r"^FIELD (\w+) ", lines, re.MULTILINE | re.ASCII)) == wanted


def test_statistics_and_the_report_keep_the_names_apart(cli, job_file):
    job = job_file(fields=two_fields(FACIES), output="{name}-{realization}.roff", realizations=2)
    assert [cli(command, job)[0] for command in ("run", "stats", "report")] == [0, 0, 0]
    shares = [read_roff_property(path, None).values for path in Path().rglob("F_*_probability.roff")]
    assert len(shares) == len(FACIES) and np.allclose(sum(shares), 1)
    page = Path("report.html").read_text("utf-8")
    assert all(name in page for name in FACIES) and "<mD>" not in page


def test_ert_is_not_given_a_field_that_it_cannot_find_in_its_file(cli, job_file):
    status, _, message = cli("ert-config", job_file({"name": "Porø"}, output="{name}.roff"))
    assert status and "ERT cannot read a FIELD named Porø" in message
