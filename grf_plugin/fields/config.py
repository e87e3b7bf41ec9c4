"""The settings of one field."""

from __future__ import annotations

from pydantic import PositiveFloat, field_validator

from grf_plugin.model.base import Model, key
from grf_plugin.model.variogram import Variogram
from grf_plugin.simulators.registry import CheckedChoice, SimulatorChoice


class FieldConfig(Model):
    """One property to simulate."""

    name: str = key("The property's name.", min_length=1, max_length=100)
    simulator: CheckedChoice = key("A name, or name and options.", default_factory=SimulatorChoice)
    variogram: Variogram = key("The spatial correlation.")
    mean: float = key("The mean.", "the field's", default=0.0)
    std: float = key("The standard deviation.", "the field's", default=1.0, ge=0)
    limits: tuple[float | None, float | None] | None = key(
        "Lowest and highest value.", "the field's", default=None
    )
    cell_size: tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = key(
        "Replaces the measured cell size along I, J and K.", "m", default=None
    )

    @field_validator("limits")
    @classmethod
    def _ordered(cls, limits: tuple[float | None, float | None] | None) -> object:
        if limits and limits[0] is not None and limits[1] is not None and limits[0] >= limits[1]:
            raise ValueError("the lower limit must come first and be below the upper")
        return limits
