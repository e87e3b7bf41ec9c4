"""The key `parameters`: the distributions, or the design table, that give a job its <NAME> values."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, PlainValidator, TypeAdapter, model_validator

from grf_plugin.model.base import StrictSettings, key
from grf_plugin.settings.inputs import Source

_DIGITS = 10  # of a drawn value; machines differ in the last few of 17, and a record must not
_OF_ERT = ("IENS", "ITER", "RUNPATH", "CONFIG_PATH")
_FORMS = {
    "uniform": "[low, high]",
    "loguniform": "[low, high]",
    "normal": "[mean, std]",
    "lognormal": "[mean, std]",
    "triangular": "[low, mode, high]",
}
_UNIT = "that of the key"


def _option(given: Any) -> str:
    if not isinstance(given, str | numbers.Real | os.PathLike):
        raise ValueError("should be a number, a word or a file's name")
    return str(given)


class Parameter(StrictSettings):
    """The distribution of one <NAME> value. Give one of the keys."""

    uniform: tuple[float, float] | None = key("[low, high].", _UNIT, default=None)
    loguniform: tuple[float, float] | None = key(
        "[low, high], uniform in the logarithm.", _UNIT, default=None
    )
    normal: tuple[float, float] | None = key("[mean, std].", _UNIT, default=None)
    lognormal: tuple[float, float] | None = key(
        "[mean, std] of the value, not of its logarithm.", _UNIT, default=None
    )
    triangular: tuple[float, float, float] | None = key("[low, mode, high].", _UNIT, default=None)
    choice: tuple[Annotated[str, PlainValidator(_option, json_schema_input_type=str | float)], ...] | None = (
        key("Numbers, words or file names, all equally likely.", _UNIT, default=None, min_length=1)
    )

    @model_validator(mode="before")
    @classmethod
    def _right_length(cls, given: Any) -> Any:
        for kind, form in _FORMS.items() if isinstance(given, Mapping) else ():
            own = given.get(kind)
            if isinstance(own, list | tuple) and len(own) != len(form.split()):
                raise ValueError(f"write {{{kind}: {form}}}, with decimal points")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(own is not None for _, own in self) != 1:
            raise ValueError(f"give one of {', '.join(_FORMS)} and choice, such as {{uniform: [0.2, 0.5]}}")
        for kind in ("uniform", "loguniform", "triangular"):
            if (ends := getattr(self, kind)) and list(ends) != sorted(ends):
                raise ValueError(f"{kind} is {_FORMS[kind]}; put them in rising order")
        for kind in ("normal", "lognormal"):
            if (moments := getattr(self, kind)) and moments[1] < 0:
                raise ValueError(f"{kind} is [mean, std]; give a std of 0 or more")
        for kind in ("loguniform", "lognormal"):
            if (own := getattr(self, kind)) and own[0] <= 0:
                raise ValueError(f"{kind} is {_FORMS[kind]} of the value itself; give positive numbers")
        return self

    def quantile(self, share: float) -> str:
        """The value, as it would be typed, that has this share of the distribution below it. 0 < `share` < 1."""
        if self.choice:
            return self.choice[int(share * len(self.choice))]
        return f"{self._number(share):.{_DIGITS}g}"

    def _number(self, share: float) -> float:
        score = NormalDist().inv_cdf(share)
        if self.uniform:
            return self.uniform[0] + share * (self.uniform[1] - self.uniform[0])
        if self.loguniform:
            return float(self.loguniform[0] ** (1 - share) * self.loguniform[1] ** share)
        if self.normal:
            return self.normal[0] + self.normal[1] * score
        if self.lognormal:
            mean, std = self.lognormal
            variance = 2 * math.log(math.hypot(1, std / mean))  # of the logarithm
            return mean * math.exp(math.sqrt(variance) * score - variance / 2)
        assert self.triangular is not None
        low, mode, high = self.triangular
        if share * (high - low) < mode - low:
            return low + math.sqrt(share * (high - low) * (mode - low))
        return high - math.sqrt((1 - share) * (high - low) * (high - mode))


class DesignTable(StrictSettings):
    """A table with a column for each <NAME>, and a row for each realization, by its column REAL."""

    table: Source = key("The file: text or an Excel workbook.")
    sheet: str | None = key("The sheet, if the workbook has several.", default=None)


def _name(name: str) -> str:
    if not re.fullmatch(r"[\w.-]+", name):
        raise ValueError("a parameter's name has only letters, digits and _ . -, and here no < >. Rename it")
    if name in _OF_ERT:
        raise ValueError(f"<{name}> is ERT's own. Rename the parameter")
    return name


def _fixed(given: Any) -> Any:
    """A bare value is the same in all realizations."""
    return {"choice": [given]} if isinstance(given, str | numbers.Real | os.PathLike) else given


_Distributions: TypeAlias = dict[
    Annotated[str, AfterValidator(_name)],
    Annotated[Parameter, BeforeValidator(_fixed, json_schema_input_type=Parameter | float | str)],
]
ParameterSettings: TypeAlias = Mapping[str, Parameter] | DesignTable
ParameterKeys: TypeAlias = _Distributions | str | DesignTable | None
"""What the key may hold in a job file."""


def parse_parameters(given: Any) -> ParameterSettings:
    """The key `parameters` as typed. Raises ValidationError."""
    is_table = isinstance(given, str | os.PathLike) or hasattr(given, "columns")  # or a DataFrame
    if is_table or (isinstance(given, Mapping) and not isinstance(given.get("table", {}), Mapping)):
        return DesignTable.model_validate({"table": given} if is_table else given)
    return TypeAdapter(_Distributions).validate_python(given)
