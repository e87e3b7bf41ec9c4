"""Variograms, and the one place where their directions meet a lattice."""

from __future__ import annotations

import math
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import model_validator

from grf_plugin.model.base import StrictSettings, key, one_of
from grf_plugin.model.correlation import TYPES, Profile, TypeName
from grf_plugin.model.covariance import Covariance, Term
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.arrays import Array

Convention = Literal["geographic", "left_handed", "right_handed"]
_ANGLES = ("azimuth", "dip", "rake")
_RANGE = {"default": None, "gt": 0, "le": 1e15}


class _Shape(StrictSettings):
    """The keys that a plain variogram and a nested structure have in common."""

    type: Annotated[TypeName, one_of("variogram type", TYPES)] | None = key(
        "The shape of the correlation function.", default=None
    )
    main_range: float | None = key("Practical range along the main axis.", "m", **_RANGE)
    perp_range: float | None = key("Range across the main axis; default main_range.", "m", **_RANGE)
    vertical_range: float | None = key("Range across the layers; default main_range.", "m", **_RANGE)
    azimuth: float | None = key(
        "Direction of the main axis, as azimuth_convention defines it; default 0.", "degrees", default=None
    )
    dip: float | None = key("Positive: the main axis points downward; default 0.", "degrees", default=None)
    rake: float | None = key(
        "Turn about the main axis. Positive: the side to the right of it goes down; default 0.",
        "degrees",
        default=None,
    )
    power: float | None = key("Exponent of general_exponential; default 1.5.", default=None, gt=0, le=2)
    hurst: float | None = key(
        "Hurst exponent of the power type; default 0.5, which is linear.", default=None, gt=0, lt=1
    )

    def _check_shape(self) -> None:
        if self.type is None:
            raise ValueError(f"add a type: one of {', '.join(TYPES)}")
        if self.main_range is None and self.type != "constant":
            raise ValueError("add main_range")
        for name, owner in (("power", "general_exponential"), ("hurst", "power")):
            if getattr(self, name) is not None and self.type != owner:
                raise ValueError(f"'{name}' belongs to type {owner}; remove it or change the type")
        if min(self.ranges) < 1e-12:
            raise ValueError("a range is below 1e-12; use a nugget for uncorrelated noise")

    @property
    def ranges(self) -> tuple[float, float, float]:
        """The main, perpendicular and vertical range, with defaults filled in."""
        main = self.main_range or 1.0
        return main, self.perp_range or main, self.vertical_range or main


class Structure(_Shape):
    """One of several nested structures. Angles that it leaves out are taken from its variogram."""

    weight: float = key("Share of the variance. The weights and the nugget sum to 1.", default=1.0, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_shape()
        return self

    @property
    def profile(self) -> Profile:
        """The correlation function of this type, with its exponent, for distances in ranges."""
        assert self.type is not None
        exponents = {
            "gaussian": 2,
            "general_exponential": self.power or 1.5,
            "power": 2 * (self.hurst or 0.5),
        }
        return Profile(self.type, exponents.get(self.type, 1))


class Variogram(_Shape):
    """A variogram with unit sill: either one `type` with its ranges, or nested `structures`."""

    nugget: float = key("Share of the variance that is uncorrelated noise.", default=0.0, ge=0, le=1)
    structures: tuple[Structure, ...] = key(
        "Nested structures, in place of type and ranges.", default=(), max_length=20
    )
    azimuth_convention: Annotated[Convention, one_of("azimuth convention", get_args(Convention))] = key(
        "geographic: clockwise from map north. left_handed: from the grid's J axis towards I. "
        "right_handed: from I towards J.",
        default="geographic",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.structures:
            if self.nugget < 1:
                self._check_shape()
            return self
        for name in _Shape.model_fields:
            if name not in _ANGLES and getattr(self, name) is not None:
                raise ValueError(f"'{name}' cannot stand beside 'structures'; move it into a structure")
        total = self.nugget + sum(structure.weight for structure in self.structures)
        if abs(total - 1) > 1e-6:
            raise ValueError(f"the nugget and the weights sum to {total:g}; make them sum to 1")
        return self

    @property
    def components(self) -> tuple[Structure, ...]:
        """The structures with their angles filled in; a plain variogram has one."""
        if self.structures:
            return tuple(
                s.model_copy(update={a: getattr(self, a) for a in _ANGLES if getattr(s, a) is None})
                for s in self.structures
            )
        shape = {name: getattr(self, name) for name in _Shape.model_fields}
        return (Structure(weight=1 - self.nugget, **shape),) if self.nugget < 1 else ()

    @property
    def is_intrinsic(self) -> bool:
        """True if the variogram has no sill, so that only differences between cells are defined."""
        return any(structure.type == "power" for structure in self.components)

    def on(self, lattice: Lattice) -> Covariance:
        """This variogram as a function of cell lags on `lattice`."""
        steps = self._steps(lattice)
        terms = tuple(
            Term(s.weight, s.profile, self._axes(s) @ steps.T / np.array(s.ranges)[:, None])
            for s in self.components
        )
        return Covariance(lattice.shape, terms, self.nugget)

    def semi_axes(self, lattice: Lattice) -> Array:
        """The principal ranges as vectors of cells, indexed [structure, range, lattice axis]."""
        vectors = [self._axes(s) * np.array(s.ranges)[:, None] for s in self.components]
        return np.asarray(np.array(vectors) @ np.linalg.pinv(self._steps(lattice)))

    def _steps(self, lattice: Lattice) -> Array:
        """The lattice's step vectors. The grid conventions see a plain box: I east, J north, K down."""
        if self.azimuth_convention == "geographic":
            return lattice.step_vectors
        return np.asarray(np.eye(lattice.ndim, 3) * lattice.cell_size[:, None])

    def _axes(self, structure: Structure) -> Array:
        """Rows: the unit vectors (east, north, down) of the main, perpendicular and vertical axes."""
        azimuth = structure.azimuth or 0.0
        if self.azimuth_convention == "right_handed":
            azimuth = 90 - azimuth
        return principal_axes(azimuth, structure.dip or 0.0, structure.rake or 0.0)


def with_azimuth(variogram: Variogram, azimuth: float, convention: Convention = "geographic") -> Variogram:
    """The variogram with all its structures in one direction, as a local azimuth has them in each cell."""
    structures = tuple(structure.model_copy(update={"azimuth": None}) for structure in variogram.structures)
    return variogram.model_copy(
        update={"azimuth": float(azimuth), "azimuth_convention": convention, "structures": structures}
    )


def azimuth_on_map(structure: Structure, convention: Convention, lattice: Lattice) -> float:
    """Degrees clockwise from north, from -180 to 180, of a structure's main axis on this lattice."""
    level = Variogram(
        type="spherical", main_range=1, azimuth=structure.azimuth, azimuth_convention=convention
    )
    east, north, _ = level.semi_axes(lattice)[0, 0] @ lattice.step_vectors
    return math.degrees(math.atan2(east, north))


def leading_structure(variogram: Variogram) -> Structure | None:
    """The structure that shows most in a map, by weight times main range. None if none has a range."""
    ranged = (part for part in variogram.components if part.type != "constant")
    return max(ranged, key=lambda part: part.weight * part.ranges[0], default=None)


def principal_axes(azimuth: float, dip: float = 0.0, rake: float = 0.0) -> Array:
    """Rows: the main, perpendicular and vertical unit vectors in (east, north, down)."""
    (sin_a, cos_a), (sin_d, cos_d), (sin_r, cos_r) = (_sin_cos(angle) for angle in (azimuth, dip, rake))
    main = np.array([sin_a * cos_d, cos_a * cos_d, sin_d])
    right = np.array([cos_a, -sin_a, 0.0])
    below = np.array([-sin_a * sin_d, -cos_a * sin_d, cos_d])
    return np.array([main, cos_r * right + sin_r * below, cos_r * below - sin_r * right])


def _sin_cos(degrees: float) -> tuple[float, float]:
    """Exact at multiples of 90°, so that a variogram along the grid's axes stays so."""
    angle = math.radians(degrees % 360)
    sine, cosine = math.sin(angle), math.cos(angle)
    return (round(sine), round(cosine)) if degrees % 90 == 0 else (sine, cosine)
