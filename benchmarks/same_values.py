"""Whether a wide set of jobs gives the same files as the last release, bit for bit.

The jobs mix the features at random from fixed seeds, and a few large ones reach the ways that size decides.
Messages are compared too, but they may change: a difference is shown, and is no failure.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.common import RELEASES, ROOT, released, scratch

MIXED_JOBS = 120
SHAPE = (18, 14, 8)
FROM_DATA = {"from": "data"}
TYPES = ["spherical", "exponential", "matern32", "matern52", "gaussian"]


def write_inputs():
    """Grids of either handedness, with inactive cells; one is uneven. Properties, a map and wells for each."""
    import xtgeo

    i, j, k = np.indices(SHAPE)
    for name, flip in (("left", 1), ("right", -1), ("uneven", 1)):
        Path(name).mkdir()
        grid = xtgeo.create_box_grid(SHAPE, (0, 0, 1500), increment=(50, 50, 1), rotation=20, flip=flip)
        if name == "uneven":
            grid._coordsv[:, :, [0, 3]] *= 1 + grid._coordsv[:, :, [0, 3]] / 2000
        centres = np.stack([prop.values.data for prop in grid.get_xyz()], axis=-1)
        grid._actnumsv[:3, :2] = 0
        for suffix in ("roff", "grdecl", "egrid"):
            grid.to_file(f"{name}/grid.{suffix}", fformat=suffix)
        wave, sand = np.sin(i / 3 + k) + np.cos(j / 2), 0.3 + 0.02 * i + 0.01 * k
        cubes = {
            "wave": wave,
            "mean": 0.2 + 0.01 * wave,
            "azimuth": 10.0 + 3 * i + 4 * (k // 4),
            "sand": sand,
        }
        for cube, values in (cubes | {"mud": 1 - sand}).items():
            xtgeo.GridProperty(grid, name=cube, values=values).to_file(f"{name}/{cube}.roff")
        for cube, values, codes in (
            ("zones", 1 + (k + (i > 9) > 3), {1: "Up", 2: "Low"}),
            ("facies", 1 * (wave > 0), {0: "MUD", 1: "SAND"}),
        ):
            prop = xtgeo.GridProperty(grid, name=cube, values=values, discrete=True, codes=codes)
            prop.to_file(f"{name}/{cube}.roff")
        ramp = 0.18 + 0.001 * np.arange(900).reshape(30, 30) / 30
        xtgeo.RegularSurface(30, 30, 200, 200, xori=-3000, yori=-3000, values=ramp).to_file(f"{name}/map.gri")
        write_wells(name, centres)


def write_wells(folder, centres):
    random = np.random.default_rng(1)
    paths = [centres[i, j] for i, j in ((4, 3), (5, 11), (9, 6), (13, 12), (15, 2), (16, 8), (7, 1))]
    for number, path in enumerate([*paths, centres[6:15, 9, 5]]):
        points = path.repeat(2, axis=0) + random.uniform(-0.2, 0.2, (2 * len(path), 3))
        score = np.convolve(random.normal(size=len(points) + 3), np.full(4, 0.5), "valid")
        logs = [0.2 + 0.03 * score, 200 * np.exp(0.5 * score + 0.3 * random.normal(size=len(points)))]
        logs += [(0.5 + 0.4 * score).clip(0, 1), np.digitize(score, [-0.2, 0.9]), score > 0]
        if number % 3 == 0:  # so that a log informs the field that it is correlated with
            logs[0][::2] = logs[0][1::2] = np.where(np.arange(len(path)) % 2, -999, logs[0][::2])
        head = f"1.0\nOil\nW{number} 0 0 0\n5\nPORO 1 lin\nPERM 1 lin\nNTG 1 lin\n"
        head += "F3 DISC 0 MUD 1 SAND 2 COAL\nF2 DISC 0 MUD 1 SAND"
        np.savetxt(f"{folder}/{number}.w", np.column_stack([points, *logs]), "%.4f", header=head, comments="")


def mixed_job(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def maybe(chance, **keys):
        return keys if random.random() < chance else {}

    def variogram():
        ranges = {"main_range": pick(250, 500, 3000), "perp_range": 200, "vertical_range": pick(2, 5)}
        convention = maybe(0.2, azimuth_convention=pick("left_handed", "right_handed"))
        plain = {"type": pick(*TYPES), **ranges, "azimuth": pick(0, 30, 125)} | convention
        nested = [{"type": pick(*TYPES), "weight": 0.3, **ranges}, {"type": "matern52", "main_range": 400}]
        nested[1] |= {"weight": 0.7, "vertical_range": 3}
        return pick(plain, plain, plain | {"nugget": 0.1}, {"structures": nested, "azimuth": 60})

    def data(log):
        if not has_wells:
            return {}
        wells = f"{folder}/*.w" if seed % 2 else [f"{folder}/{number}.w" for number in range(7)]  # no lateral
        return maybe(0.75, data=[{"wells": wells, "log": log} | maybe(0.2 * (log[0] != "F"), error_std=0.01)])

    folder, has_wells = pick("left", "right", "uneven"), True
    drawing = pick(
        *[{}] * 5,
        {"distances": "map"},
        {"local_azimuth": f"{folder}/azimuth.roff"},
        # On the uneven grid, some variograms would take minutes.
        {"local_azimuth": f"{folder}/azimuth.roff", "distances": "box" if folder == "uneven" else "map"},
        {"simulator": "convolution"},
        {"simulator": {"name": "fft", "dtype": "float64"}, "cell_size": [40, 60, 1.5]},
        pick({"simulator": "sequential"}, {"simulator": {"name": "piecewise", "pieces": 2}}),
    )
    job = {
        "grid": f"{folder}/grid.{pick('roff', 'grdecl', 'egrid')}",
        "seed": seed,
        "realizations": 2,
    }
    job |= maybe(0.5, zonation=f"{folder}/zones.roff")
    job |= maybe(
        0.3,
        latent=pick(True, True, {"layers": 10, "conform": "base"} if "distances" not in drawing else True),
    )
    shared, fields = drawing | maybe(0.4, fill=pick("simulated", "mean", 1)), []
    if (facies := pick(None, "file", "field", "field")) == "field":
        cubes = {"MUD": f"{folder}/mud.roff", "SAND": f"{folder}/sand.roff"}
        two = {
            "proportions": pick(cubes, {"MUD": [0.2, 0.6], "SAND": [0.8, 0.4]}),
            "variograms": [variogram()],
        }
        three = {
            "proportions": {"MUD": 0.4, "SAND": 0.4, "COAL": 0.2},
            "variograms": [variogram(), variogram()],
        }
        three["rule"] = pick(["SAND", ["MUD", "COAL"]], [[{"MUD": 0.3}, "SAND"], ["COAL", "MUD"]])
        own = pick(two | data("F2"), three | data("F3"))
        own |= maybe(0.4 * ("data" in own), proportions=pick(FROM_DATA, FROM_DATA | {"by": "layer"}))
        fields.append({"name": "F"} | own | shared)
        has_wells = "data" in own  # samples within facies need them
    source = {"field": {"field": "F"}, "file": {"property": f"{folder}/facies.roff"}}.get(facies)
    within = {"facies": source | {"codes": {"SAND": {"variogram": variogram()}}}} if source else {}
    trend = {"value": 0.2, "trends": [{"of": "depth", "gradient": -0.003, "at": 1504}]}
    porosity = {"name": "PORO", "variogram": variogram(), "std": 0.03} | within | shared | data("PORO")
    porosity["mean"] = pick(0.2, f"{folder}/mean.roff", f"{folder}/map.gri", trend)
    if "data" in porosity:
        porosity |= maybe(0.4, mean=pick(FROM_DATA, FROM_DATA | {"trends": "depth"}), std=FROM_DATA)
    porosity |= maybe(0.2, kriging="ordinary") | maybe(0.3, limits=[0.05, 0.35])
    porosity |= maybe(0.2, correlate={"with": {"property": f"{folder}/wave.roff"}, "coefficient": -0.5})
    porosity |= maybe(0.3 * ("zonation" in job), zones={"Low": {"std": 0.04, "variogram": variogram()}})
    permeability = {"name": "PERM", "variogram": variogram(), "average": pick("arithmetic", "geometric")}
    permeability |= {"distribution": "lognormal", "mean": 250, "std": 150} | shared | data("PERM")
    permeability |= maybe(0.8, **within) | maybe(0.8, correlate={"with": "PORO", "coefficient": 0.7})
    net = {"name": "NTG", "variogram": variogram(), "limits": [0, 1]} | shared | data("NTG")
    net |= pick({"mean": 0.5, "std": 0.4}, {"distribution": "empirical"} if "data" in net else {"mean": 0.4})
    fields += [porosity, *[permeability] * pick(0, 1, 1), *[net] * pick(0, 0, 1)]
    return job | {
        "fields": fields,
        "output": "out/{name}-{realization}." + pick("roff", "npy", "grdecl", "gslib"),
    }


def large_jobs():
    """Kriging by iteration, streaming with data and a partner, drawing ahead, and a power variogram."""
    random = np.random.default_rng(2)

    def job(shape, *fields):
        box = {"shape": shape, "spacing": [1] * len(shape)}
        return {"grid": box, "seed": 1, "fields": fields, "output": "out/{name}.npy"}

    def field(name, shape, count, kind="spherical", **keys):
        cells = np.unravel_index(random.choice(np.prod(shape), count, replace=False), shape)
        table = dict(zip("ijk", np.add(cells, 1), strict=False)) | {name: np.sin(np.sum(cells, axis=0) / 9)}
        np.savetxt(
            path := f"{name}{count}.csv",
            np.transpose([*table.values()]),
            "%.5f",
            ",",
            header=",".join(table),
            comments="",
        )
        return {
            "name": name,
            "variogram": {"type": kind, "main_range": 12},
            "data": [{"points": path}],
        } | keys

    cube, pieces = [60, 50, 40], {"simulator": {"name": "piecewise", "pieces": 3}}
    partner = {"correlate": {"with": "A", "coefficient": 0.6}}
    facies = {
        "name": "F",
        "proportions": {"A": 0.4, "B": 0.6},
        "variograms": [{"type": "exponential", "main_range": 9}],
    }
    within = {"facies": {"field": "F"}, "data": []}
    yield job(cube, field("A", cube, 7500))
    yield job(cube, field("A", cube, 300), field("B", cube, 200, **partner))
    yield job(
        cube,
        field("A", cube, 301, "exponential", **pieces),
        field("B", cube, 201, "exponential", **pieces, **partner),
    )
    first = field("A", cube, 302, "exponential", **pieces)
    same_cells = [first["data"][0] | {"columns": {"value": "A"}}]
    yield job(cube, first, first | partner | {"name": "B", "data": same_cells})
    yield job(cube, facies | pieces, first | within, first | within | partner | {"name": "B"})
    yield job([90, 80], field("A", [90, 80], 40, "power", simulator="sequential"))
    for count in range(20, 260, 20):
        yield job([70, 60], field("A", [70, 60], count, TYPES[2 + count // 20 % 3]))


def real_jobs():
    if not (data := ROOT.parent / "shared/data").is_dir():
        return
    variogram = {
        "type": "spherical",
        "main_range": 1500,
        "perp_range": 700,
        "vertical_range": 8,
        "azimuth": 30,
    }
    fitted = {"variogram": variogram, "mean": FROM_DATA, "std": FROM_DATA}
    for grid, wells, facies, porosity in (
        ("reek/reek_sim_grid.roff", "reek/OP_*.w", "Facies", "Poro"),
        ("reek/REEK.EGRID", "reek/OP_*.w", "Facies", "Poro"),
        ("drogon/simgrid.roff", "drogon/*.rmswell", "Facies", "PHIT"),
    ):
        wells = str(data / wells)
        discrete = {"name": "F", "proportions": FROM_DATA, "variograms": [variogram]}
        discrete["data"] = [{"wells": wells, "log": facies}]
        within = {"name": "P", "data": [{"wells": wells, "log": porosity}]} | fitted
        for fields in ([within], [discrete, within | {"facies": {"field": "F"}}]):
            yield {"grid": str(data / grid), "seed": 1, "fields": fields, "output": "out/{name}.roff"}


def is_corrected(job):
    """Whether the job may be among those that CHANGELOG.md lists as wrong in the last release."""
    fields, text = job["fields"], str(job)
    has_lateral = "*." in text  # so have the real wells
    is_in_cubes = "sand.roff" in text or "0.2, 0.6" in text
    return (
        "empirical" in text
        or any("from" in own.get("proportions", ()) for own in fields)
        or (has_lateral and "'from'" in text)
        or ("wave.roff" in text and is_in_cubes)
        or any("data" in own and "{'MUD': 0.3}" in str(own.get("rule")) for own in fields)
    )


def outcome(job):
    """The hash of each file that a job writes, and of its kriged first field; and what it says."""
    import grf_plugin as grf

    files = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        try:
            grf.run(job, output=f"{folder}/{job['output']}")
            if "data" in (first := job["fields"][0]) and "variogram" in first and len(job["fields"]) > 1:
                pair = grf.krige(job["grid"], first, std=True, zonation=job.get("zonation"))
                files["kriged"] = b"".join(prop.values.filled(0).tobytes() for prop in pair)
        except grf.GrfError as error:
            files["refused"] = b""
            warnings.warn(str(error), stacklevel=1)
        for path in filter(Path.is_file, Path(folder).rglob("*")):
            files[path.name] = path.read_bytes()
            if path.name.endswith(".grf.json"):  # a later release records its new keys too
                record = json.loads(files[path.name]) | {"package_version": None, "settings": None}
                record.pop("drawn_as", None)
                files[path.name] = json.dumps(record).encode()
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    said = sorted({str(warning.message) for warning in caught})
    return {"files": hashes, "said": said, "is_corrected": is_corrected(job)}


def write_outcomes(path):
    """In the folder that holds the inputs."""
    jobs = [*map(mixed_job, range(MIXED_JOBS)), *large_jobs(), *real_jobs()]
    Path(path).write_text(json.dumps([outcome(job) for job in jobs]))


def compare(then, now):
    pairs = list(zip(*(json.loads(Path(path).read_text()) for path in (then, now)), strict=True))
    for number, (old, new) in enumerate(pairs):
        for name in old["files"] | new["files"]:
            if old["files"].get(name) != new["files"].get(name):
                print(f"job {number}: {name} {'is corrected' if new['is_corrected'] else 'DIFFERS'}")
        for text in sorted({*old["said"]} ^ {*new["said"]}):
            print(f"job {number} {'now' if text in new['said'] else 'no longer'} says: {text}")
    same, refused = (
        sum(old["files"] == new["files"] for old, new in pairs),
        sum("refused" in old["files"] for old, _ in pairs),
    )
    files = sum(len(old["files"]) for old, _ in pairs)
    print(f"{same} of {len(pairs)} jobs give the same {files} files; {refused} are refused")
    return all(old["files"] == new["files"] or new["is_corrected"] for old, new in pairs)


def main():
    code = f"import sys; sys.path.append({str(ROOT)!r}); import benchmarks.same_values as own"
    code += "; own.write_outcomes(sys.argv[1])"
    with scratch(), released(max(RELEASES)) as environment:
        write_inputs()  # once, since records hold their hashes, and ROFF files their date
        then, now = Path("then.json").absolute(), Path("now.json").absolute()
        for path, own in ((then, environment), (now, None)):
            subprocess.run([sys.executable, "-c", code, path], env=own, check=True)
        if not compare(then, now):
            sys.exit(1)
