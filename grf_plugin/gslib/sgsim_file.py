"""The parameter file of GSLIB 90's sgsim."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from grf_plugin.grids.box import Box
from grf_plugin.gslib.parameters import Parameters
from grf_plugin.job.config import MAX_REALIZATIONS
from grf_plugin.model.base import dotted, first_problem
from grf_plugin.model.distribution import Tail
from grf_plugin.model.variogram import Variogram

_TYPES = {1: "spherical", 2: "exponential", 3: "gaussian", 4: "power"}
_KRIGING = {3: "external drift", 4: "collocated cokriging"}
_NO_RANGE = 1e-9  # times a_hmax, stands for a range of 0: far below any cell, and far above rounding


@dataclass(frozen=True)
class Columns:
    """A file, and columns in it by number from 1; 0 means none."""

    file: str
    numbers: list[int]


@dataclass(frozen=True)
class Sgsim:
    """The settings in an sgsim parameter file that have an effect here."""

    data: Columns  # x, y, z, value, weight
    trim: list[float]
    transform: bool
    table_file: Path
    reference: Columns | None  # value, weight
    limits: tuple[float, float]  # zmin and zmax
    tails: tuple[Tail, Tail]
    output: Path
    realizations: int
    box: Box  # K points down, so the first layer is GSLIB's last
    seed: int
    search: Variogram | None  # its range is the search ellipsoid; None if data are assigned to nodes
    ordinary: bool
    local_mean: Columns | None
    mean_in_scores: bool
    variogram: Variogram
    sill: float


def parse_sgsim(p: Parameters) -> Sgsim:
    """The settings in an sgsim parameter file. An error names its line."""
    try:
        return _parse(p)
    except ValidationError as error:
        location, message = first_problem(error)
        raise p.fail(f"{dotted(location)}: {message}".lstrip(": ")) from None


def _columns(p: Parameters, what: str, count: int) -> Columns:
    file = p.name(f"the file with {what}")
    numbers = p.numbers(f"the columns of {what}", count, decimals=False)
    return Columns(file, [p.whole(max(number, 0), "a column") for number in numbers])


def _output(p: Parameters, what: str) -> Path:
    return Path(p.name(what).replace("\\", "/"))


def _parse(p: Parameters) -> Sgsim:
    data = _columns(p, "the data", 5)
    trim = p.numbers("the trimming limits", 2)
    transform = bool(p.integer("transform the data", 0, 1))
    table_file = _output(p, "the transformation table")
    use_reference = p.integer("consider a reference distribution", 0, 1)
    reference = _columns(p, "the reference distribution", 2)
    zmin, zmax = p.numbers("zmin and zmax", 2)
    tails = _tail(p, "lower", zmin, transform), _tail(p, "upper", zmax, transform)
    p.skip("the debugging level")
    p.skip("the debugging file")
    output = _output(p, "the output file")
    realizations = p.integer("the number of realizations", 1, MAX_REALIZATIONS)
    box = _box(p)
    seed = abs(p.integer("the seed", -(2**61)))
    search = _search(p)
    if p.is_numeric(ahead=1):  # later versions have this line too
        p.skip("the covariance table's size")
    signed_ktype = p.integer("ktype", -4, 4)  # a minus keeps the secondary variable from being transformed
    ktype = abs(signed_ktype)
    if ktype in _KRIGING:
        raise p.fail(f"ktype {ktype} ({_KRIGING[ktype]}) is not supported. Use 0, 1 or 2")
    local_mean = _columns(p, "the local mean", 1)
    variogram, sill = _variogram(p)
    return Sgsim(
        data=data,
        trim=trim,
        transform=transform,
        table_file=table_file,
        reference=reference if use_reference else None,
        limits=(zmin, zmax),
        tails=tails,
        output=output,
        realizations=realizations,
        box=box,
        seed=seed,
        search=search,
        ordinary=ktype == 1,
        local_mean=local_mean if ktype == 2 else None,
        mean_in_scores=signed_ktype < 0,
        variogram=variogram,
        sill=sill,
    )


def _tail(p: Parameters, side: str, end: float, used: bool) -> Tail:
    option, parameter = p.numbers(f"the {side} tail's option and parameter", 2)
    if option == 1 or not used:
        return Tail(to=end)
    if option == 2:
        return Tail(to=end, power=parameter)
    if option == 4 and side == "upper":
        return Tail(to=end, hyperbolic=parameter)
    raise p.fail(
        f"{side} tail option {option:g} is not supported. Use 1 (linear), 2 (power) or, above, 4 (hyperbolic)"
    )


def _box(p: Parameters) -> Box:
    axes = []
    for name in "xyz":
        count, first, size = p.numbers(f"n{name}, {name}mn and {name}siz", 3)
        if size <= 0 and count != 1:
            raise p.fail(f"{name}siz must be positive")
        size = size if size > 0 else 1.0
        axes.append((p.whole(count, f"n{name}", 1), size, first - size / 2))
    shape, spacing, (x, y, z) = zip(*axes, strict=True)
    return Box(shape=shape, spacing=spacing, origin=(x, y, -z - shape[2] * spacing[2]))


def _search(p: Parameters) -> Variogram | None:
    _, _, assigns, _, _ = (
        p.numbers(f"the search's {what}", 1, decimals=False)[0]
        for what in ("data counts", "simulated nodes", "assigning data", "multiple grids", "octants")
    )
    radii = p.up_to("the search's radii", 3, decimals=not assigns)
    angles = p.up_to("the search's angles", 3, decimals=not assigns)
    if assigns:
        return None
    radii = [min(max(radius, 0), 1e15) for radius in (*radii, radii[0], radii[0])]  # some write 1.0e21
    return Variogram.model_validate(structure(1, [*angles, 0, 0][:3], radii[:3]))


def _variogram(p: Parameters) -> tuple[Variogram, float]:
    count, nugget = p.numbers("nst and the nugget", 2)
    if nugget < 0:
        raise p.fail("the nugget must not be negative")
    structures = []
    for _ in range(p.whole(count, "nst", 0, 20)):
        kind, sill, *angles = p.numbers("it, cc, ang1, ang2 and ang3", 5)
        if sill and kind not in _TYPES:
            name = " (hole effect)" * (kind == 5)
            raise p.fail(f"variogram type {kind:g}{name} is not supported. Use 1, 2, 3 or 4")
        if sill < 0:
            raise p.fail("cc must not be negative")
        ranges = p.numbers("a_hmax, a_hmin and a_vert", 3)
        if not sill:
            continue
        if min(ranges) < 0 or (kind == 4 and not 0 < ranges[0] < 2):
            raise p.fail(
                "the ranges must not be negative; for type 4, a_hmax is the exponent, between 0 and 2"
            )
        if ranges[0]:
            structures.append(structure(int(kind), angles, ranges) | {"weight": sill})
        else:
            nugget += sill
    total = nugget + sum(part["weight"] for part in structures)
    if not 0 < total < 1e30:
        raise p.fail("the total sill must be positive")
    shares = [part | {"weight": part["weight"] / total} for part in structures]
    return Variogram.model_validate({"nugget": nugget / total, "structures": shares}), total


def structure(kind: int, angles: list[float], ranges: list[float]) -> dict[str, Any]:
    """The keys of a variogram structure, from GSLIB's type number, three angles and three ranges.

    GSLIB's z points up, so its positive dip turns the other way from ours. A range of 0 means no correlation
    along that axis. The power model has no such state, and takes a_hmax.
    """
    for_zero = ranges[0] if kind == 4 else max(_NO_RANGE * ranges[0], 1e-12)
    main, perp, vertical = (length or for_zero for length in ranges)
    unit = main if kind == 4 else 1.0  # there a_hmax is the exponent, and the others are relative to it
    return {
        "type": _TYPES[kind],
        "main_range": main / unit,
        "perp_range": perp / unit,
        "vertical_range": vertical / unit,
        "azimuth": angles[0],
        "dip": -angles[1],
        "rake": angles[2],
        **({"hurst": main / 2} if kind == 4 else {}),
    }
