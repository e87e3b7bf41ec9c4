"""gaussianfft's variograms and grid arguments."""

from __future__ import annotations

import enum
import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import warn
from grf_plugin.gaussianfft._seed import streams_are_original
from grf_plugin.model import variogram as core
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.lattice import Lattice


class VariogramType(enum.Enum):
    """The variogram types, by gaussianfft's names."""

    GAUSSIAN = "gaussian"
    EXPONENTIAL = "exponential"
    GENERAL_EXPONENTIAL = "general_exponential"
    SPHERICAL = "spherical"
    MATERN_32 = "matern32"
    MATERN_52 = "matern52"
    MATERN_72 = "matern72"
    CONSTANT = "constant"


# gaussianfft's shortest simulation grid, in ranges: about 1/α of the report's Table C.1.
_SHORTEST = {
    "gaussian": 6.67,
    "exponential": 2.33,
    "spherical": 1.92,
    "matern32": 4.0,
    "matern52": 4.76,
    "matern72": 5.26,
    "constant": 1.0,
}


@dataclass(frozen=True)
class Variogram:
    """A variogram as gaussianfft's functions take it.

    Made by `variogram`. `model` is the same variogram for the rest of grf_plugin.
    """

    model: core.Variogram
    ranges_with_zeros: tuple[float, float, float] | None = None
    """The ranges that gaussianfft would use, if one is a zero that it survives. `model` cannot hold that."""

    @property
    def ranges(self) -> tuple[float, float, float]:
        """The main, perpendicular and depth range, as gaussianfft would use them."""
        return self.ranges_with_zeros or self.model.ranges

    @property
    def has_zero_sill(self) -> bool:
        """Whether the covariance is 0 everywhere, as a zero range makes a spherical one in gaussianfft."""
        counted = self.ranges if streams_are_original() else self.ranges[:1]
        return self.model.type == "spherical" and 0 in counted

    def corr(self, dx: float, dy: float = 0.0, dz: float = 0.0) -> float:
        """The correlation between two points that lie (dx, dy, dz) apart."""
        if self.has_zero_sill:
            return 0.0
        return float(self._on_unit_cells.correlation(dx, dy, dz))

    @functools.cached_property
    def _on_unit_cells(self) -> Covariance:
        return self.model.on(Lattice(shape=(2, 2, 2)))


def variogram(
    type: str | VariogramType,
    main_range: float,
    perp_range: float = -1.0,
    depth_range: float = -1.0,
    azimuth: float = 0.0,
    dip: float = 0.0,
    power: float = 1.5,
) -> Variogram:
    """Make a variogram with unit sill, from gaussianfft's arguments.

    The azimuth turns from x towards y. A `perp_range` or `depth_range` of 0 or less means `main_range`.

    As in gaussianfft, a spherical `main_range` of 0 gives a field of zeros.
    With original streams, any spherical range of 0 does.
    """
    name = str(getattr(type, "value", type)).lower()
    if name not in (known := [member.value for member in VariogramType]):
        raise GrfError(unknown("variogram type", type, known))
    perp, depth = (main_range if given < 0 else given for given in (perp_range, depth_range))
    ranges = (main_range, perp, depth)
    survives_zero = name in ("spherical", "constant") and min(ranges) <= 0
    if (name == "constant" and not main_range > 0) or (name == "spherical" and main_range == 0):
        main_range = 1.0  # has no effect on the correlation
    settings = {
        "type": name,
        "main_range": main_range,
        "perp_range": None if perp_range <= 0 else perp_range,
        "vertical_range": None if depth_range <= 0 else depth_range,
        "azimuth": azimuth,
        "dip": dip,
        "power": power if name == "general_exponential" else None,
        "azimuth_convention": "right_handed",
    }
    return Variogram(core.Variogram.model_validate(settings), ranges if survives_zero else None)


def used_axes(nx: int, dx: float, ny: int, dy: float, nz: int, dz: float) -> list[tuple[int, float]]:
    """(count, spacing) of the axes that gaussianfft would use."""
    if ny <= 1 < nz:
        warn(
            f"nz={nz} is ignored because ny={ny}, as in gaussianfft. For a section, pass z as the second axis"
        )
    axes = [(nx, dx), (ny, dy), (nz, dz)][: 1 if ny <= 1 else 2 if nz <= 1 else 3]
    for name, (count, spacing) in zip("xyz", axes, strict=False):
        if count < 1 or not spacing > 0:
            raise GrfError(f"n{name} and d{name} must be positive (got {count} and {spacing})")
    return [(operator.index(count), float(spacing)) for count, spacing in axes]


def simulation_size(
    variogram: Variogram, nx: int, dx: float, ny: int = 1, dy: float = -1.0, nz: int = 1, dz: float = -1.0
) -> list[int]:
    """The padded size that gaussianfft would use. `simulate` follows it only with original streams."""
    return padded_size(variogram, used_axes(nx, dx, ny, dy, nz, dz))


def padded_size(variogram: Variogram, axes: Sequence[tuple[int, float]]) -> list[int]:
    """The nodes that gaussianfft pads each of the `used_axes` to, before it rounds up for the FFT."""
    model = variogram.model
    ranges = list(variogram.ranges)
    if len(axes) > 1 and (model.azimuth or ranges[1] > ranges[0]):
        ranges[:2] = [max(ranges[:2])] * 2
    factor = (
        _SHORTEST[str(model.type)] if model.power is None else 4.0 + (6.67 - 4.0) / 0.5 * (model.power - 1.5)
    )
    return [
        max(count + int(length / spacing), int(factor * length / spacing)) + 1
        for (count, spacing), length in zip(axes, ranges, strict=False)
    ]
