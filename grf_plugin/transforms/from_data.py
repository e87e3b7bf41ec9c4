"""`{from: data}`: chooses the data that each region is fitted to, and turns the fit into settings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import yaml
from pydantic import BaseModel

from grf_plugin.data.laterals import warn_of_laterals
from grf_plugin.errors import GrfError
from grf_plugin.findings import Place, note, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, at_cells
from grf_plugin.numerics.threads import one_blas_thread
from grf_plugin.settings.field import RegionSettings
from grf_plugin.settings.inputs import Covariate, DepthTrend, GivenTrend, LinearTrend, MapRef, TrendTerm
from grf_plugin.transforms.likelihood import on_line
from grf_plugin.transforms.region_input import Fitted, RegionInput
from grf_plugin.transforms.regression import (
    FOR_LEVEL,
    FOR_STD,
    FOR_TREND,
    Fit,
    Model,
    RegionData,
    fit,
    with_own_level,
)
from grf_plugin.transforms.trends import Trends

_BEYOND = 0.5  # of the data's span; that far beyond them, a line is seven times as uncertain as its level
_FEW_CELLS = 0.01  # a share of cells beyond a trend's reach that is no more than its tails
_MOST_LOG_STD = 5.0  # a std of 270,000 times the mean


class FieldFitter:
    """Fits the mean and std in the regions of one field, which borrow from each other where data are few."""

    def __init__(self, regions: Sequence[RegionInput], trends: Trends) -> None:
        self._with_data, self._trends = {own.extent: own for own in regions if own.data}, trends
        self._parts: dict[object, RegionData] = {}

    @one_blas_thread()
    def fit(self, extent: Extent, settings: RegionSettings) -> Fitted:
        """What stands in for {from: data}. The settings are rounded, and used as the note prints them."""
        covariates = settings.mean.trends if "mean" in settings.fitted_keys else ()
        model = Model(settings.fitted_keys, covariates, settings.distribution.type == "lognormal")
        if is_skewed := self._is_skewed(extent, settings):
            model = Model(["mean"], covariates, lognormal=True)
        in_cells = [self._in_cells(covariate, extent) for covariate in covariates]
        is_uncertain = "mean" in model.keys and bool(settings.mean.uncertain)
        found, basis, is_own = self._find(extent, model, is_uncertain)
        if model.lognormal and "std" in model.keys and found.scale > _MOST_LOG_STD:
            raise GrfError(f"the logarithm of the data has a std of {found.scale:.2g}. Check their values")

        if is_skewed:  # the logarithm gives the trend, but only the values themselves the level
            part = self._part(extent, model)
            trend = np.exp((part.covariates - found.centres) @ found.gradients)
            weights = part.declustering.weights
            found = replace(found, level=math.log(weights @ part.evidence.values / (weights @ trend)))

        keys: dict[str, GivenTrend] = {}
        if "mean" in model.keys:
            terms = tuple(_terms(found, model, in_cells, extent.place, holds=not (is_uncertain and is_own)))
            level = _rounded(math.exp(found.level)) if model.lognormal else _rounded(found.level, found.scale)
            keys["mean"] = (
                LinearTrend(value=level, trends=terms, logarithmic=model.lognormal) if terms else level
            )
        if "std" in model.keys and model.lognormal:
            mean: Any = keys.get("mean", settings.mean)
            keys["std"] = _scaled(mean, math.sqrt(math.expm1(found.scale**2)))
        elif "std" in model.keys:
            keys["std"] = _rounded(found.scale)
        note(f"fitted to {basis}: {_as_yaml(keys)}", extent.place)
        own = self._part(extent, model) if extent in self._with_data else None
        if not own:
            return Fitted(keys)
        line = on_line(own.evidence.values, own.evidence.errors, model.lognormal)
        warn_of_laterals(
            own.declustering, (line - own.covariates @ found.gradients)[None], extent, extent.place
        )
        kept = [self._trends.covariate(one) for one, kept in zip(covariates, found.kept, strict=True) if kept]
        return Fitted(keys, own.declustering if "mean" in model.keys else None, kept * is_own)

    def _is_skewed(self, extent: Extent, settings: RegionSettings) -> bool:
        """Whether it is a histogram like that of permeability, with a trend, which as a line would turn negative."""
        region = self._with_data.get(extent)
        is_open = "mean" in settings.fitted_keys and settings.fitted_keys == settings.stated_keys
        if not (
            settings.distribution.type == "empirical"
            and is_open
            and settings.mean.trends
            and region
            and region.data
        ):
            return False
        values = region.data.values
        return bool(values.min() >= 0 and values.std() > values.mean() and np.sum(values > 0) >= FOR_STD)

    def _in_cells(self, covariate: Covariate, extent: Extent) -> Array:
        """A trend's values in the region's cells."""
        values = self._trends.covariate(covariate)
        if (where := extent.where(~np.isfinite(at_cells(values, extent.window)))) is not None:
            raise GrfError(
                f"the trend {_name(covariate)} is undefined{where}. Fill it in, or leave it out for this zone or facies"
            )
        return extent.values_of(values)

    def _part(self, extent: Extent, model: Model) -> RegionData:
        key = (extent, model.lognormal, *map(id, model.trends))
        if key not in self._parts:
            self._parts[key] = RegionData(self._with_data[extent], self._trends, model)
        return self._parts[key]

    def _find(self, extent: Extent, model: Model, is_uncertain: bool) -> tuple[Fit, str, bool]:
        """The fit, in words what it rests on, and whether that is the region's own data alone."""
        own = self._part(extent, model) if extent in self._with_data else None
        if own and (found := fit([own], model)):
            return found, _count([own]), True
        if own and len(own) >= FOR_LEVEL and not own.distinct:
            raise GrfError(
                f"all its {len(own):,} data lie at a limit, so they show no {' or '.join(model.keys)}. "
                "Give numbers for this zone or facies"
            )
        lack = f"its {len(own):,} cells with data are too few or too alike" if own else "it has no data"
        for name, extents in self._pools(extent):
            parts = [self._part(other, model) for other in extents]
            if not (found := fit(parts, model)):
                continue
            borrowed, basis = list(model.keys), f"{name}, {_count(parts)}"
            if own and len(own) >= FOR_LEVEL and "mean" in model.keys:
                found, basis = with_own_level(found, own, model), f"its own {len(own):,} cells and {basis}"
                borrowed = ["trends"] * bool(model.trends) + borrowed[1:]
            certain = ", the same in every realization" * (is_uncertain and not own)
            warn(
                f"{lack}, so it takes its {' and '.join(borrowed)} from {name}{certain}. "
                "Give numbers here if it differs",
                extent.place,
            )
            return found, basis, False
        unusable = (
            f", besides {own.left_out:,} that it cannot have" if own is not None and own.left_out else ""
        )
        raise GrfError(
            f"{lack}{unusable}, and the rest of the field does not make up for it. A mean takes {FOR_LEVEL} cells, "
            f"a std {FOR_STD} different values that the variogram sees as apart, and each trend {FOR_TREND} more. "
            f"Give {' and '.join(model.keys)} as numbers, or add data that count in fits"
        )

    def _pools(self, extent: Extent) -> Iterator[tuple[str, list[Extent]]]:
        """Whom to borrow from, nearest kin first."""
        donors = [other for other, own in self._with_data.items() if not own.settings.variogram.is_intrinsic]
        if extent.facies is not None:
            yield "this facies in all zones", [other for other in donors if other.facies == extent.facies]
            yield "all facies in this zone", [other for other in donors if other.zone is extent.zone]
        yield "the whole field", donors


def _count(parts: Sequence[RegionData]) -> str:
    cells, effective = sum(map(len, parts)), sum(part.effective_size for part in parts)
    left_out = sum(part.left_out for part in parts)
    text = f"{cells:,} cells, worth {effective:,.0f} independent"
    return f"{text}, without {left_out:,} that cannot be right" if left_out else text


def _terms(
    found: Fit, model: Model, in_cells: Sequence[Array], place: Place, holds: bool
) -> Iterator[TrendTerm]:
    """If it `holds`, a trend stays level far beyond the data. An uncertain one goes on, ever less certain."""
    for number, (covariate, values) in enumerate(zip(model.trends, in_cells, strict=True)):
        if not found.kept[number]:
            warn(
                f"the trend {_name(covariate)} is left out: at the data it is constant, or follows the trends "
                "before it. Remove it here",
                place,
            )
            continue
        least, most = found.spans[number]
        span = most - least
        low, high = _rounded(least - _BEYOND * span, span), _rounded(most + _BEYOND * span, span)
        beyond = holds * np.mean((values < low) | (values > high))
        if beyond > _FEW_CELLS:
            warn(
                f"the data cover {least:.5g} to {most:.5g} of the trend {_name(covariate)}, and the cells "
                f"{values.min():.5g} to {values.max():.5g}. It is held level beyond {low:.5g} to {high:.5g}, in "
                f"{beyond:.0%} of the cells. To follow it farther, paste the fitted mean without 'within'",
                place,
            )
        yield TrendTerm(
            of=covariate,
            gradient=_rounded(found.gradients[number]),
            at=_rounded(found.centres[number], span / 10),
            within=(low, high) if beyond else None,
        )


def _scaled(mean: GivenTrend, ratio: float) -> GivenTrend:
    """A lognormal field's std follows its mean, so that the logarithm has one std."""
    if isinstance(mean, float):
        return _rounded(ratio * mean)
    if isinstance(mean, DepthTrend):
        mean = LinearTrend(
            value=mean.value, trends=(TrendTerm(of="depth", gradient=mean.gradient, at=mean.depth),)
        )
    if not isinstance(mean, LinearTrend):
        return LinearTrend(value=0, trends=(TrendTerm(of=mean, gradient=_rounded(ratio)),))
    if mean.logarithmic:
        return mean.model_copy(update={"value": _rounded(ratio * mean.value)})
    ratio = _rounded(ratio)  # and not the products, or the std could turn negative where the mean is small
    terms = tuple(term.model_copy(update={"gradient": ratio * term.gradient}) for term in mean.trends)
    return LinearTrend(value=ratio * mean.value, trends=terms)


def _rounded(number: float, against: float | None = None) -> float:
    """To the fourth digit of `against`, or of itself."""
    size = abs(against or number)
    return round(float(number), 3 - math.floor(math.log10(size))) + 0.0 if size else 0.0


def _name(covariate: Covariate) -> str:
    if isinstance(covariate, str):
        return covariate
    return str(_as_typed(covariate.map if isinstance(covariate, MapRef) else covariate.property))


def _as_yaml(keys: Mapping[str, GivenTrend]) -> str:
    typed = {name: _as_typed(setting) for name, setting in keys.items()}
    return yaml.safe_dump(
        typed, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6
    ).strip()


def _as_typed(setting: Any) -> Any:
    """As in a job file. An object has no file, so its kind or name stands in."""
    if isinstance(setting, BaseModel):
        return {name: _as_typed(value) for name, value in setting if value is not None and value is not False}
    if isinstance(setting, tuple):
        return [_as_typed(item) for item in setting]
    if isinstance(setting, str | float | bool):
        return setting
    return f"<{getattr(setting, 'name', None) or type(setting).__name__}>"
