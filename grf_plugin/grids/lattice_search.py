"""Finds the coarsest lattice on which a zone's cells keep their correlations."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.grids.placement import Conform
from grf_plugin.grids.survey import Survey
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram, principal_axes
from grf_plugin.numerics.arrays import Array

PROMISED_ERROR = 0.05
AIMED_ERROR = 0.04  # leaves the simulators their default tolerance
_ROUND_UP = 0.4871  # not a half, since cells often lie midway between nodes, where rounding would decide
_RUNGS = (1, 1.25, 1.5, 1.75)  # steps are a typical cell over these times a power of 2; that takes in 1 to 8
_OCTAVES = range(-8, 20)
_CLIMBS, _KEPT, _TRIED = 6, 100, 30  # rounds, pairs kept in each, and pairs tried around each of those
_MOVES = (-2, -1, 0, 0, 0, 0, 0, 1, 2)  # cells; mostly none, so that a pair keeps most of what made it bad
_SLACK = 1.013  # keeps a step that equals the limit, whatever the rounding


class Frame:
    """The three axes of a candidate lattice, with a zone's extent and sample of pairs measured along them.

    `directions` has the axes as rows, and `sizes` is the zone's typical cell.
    """

    def __init__(self, survey: Survey, directions: Array, sizes: Array) -> None:
        self.survey, self.directions, self.sizes = survey, directions, sizes
        self.inverse = np.linalg.inv(directions)
        ends = survey.ends @ self.inverse
        self.low, self.spans = ends.min(axis=0), np.ptp(ends, axis=0)
        self.cells, self.positions = survey.pairs

    def with_pairs(self, cells: Array, positions: Array) -> Frame:
        """A copy with other pairs of cells. Both arrays are indexed [end, pair, axis]."""
        other = copy.copy(self)
        other.cells, other.positions = cells, positions
        vars(other).pop("pairs", None)
        return other

    def plus_pairs(self, cells: Array, positions: Array) -> Frame:
        """A copy with these pairs of cells after its own."""
        return self.with_pairs(np.hstack([self.cells, cells]), np.hstack([self.positions, positions]))

    @functools.cached_property
    def pairs(self) -> Array:
        """The pairs' coordinates from the lattice's first node, indexed [axis, end, pair]."""
        return np.ascontiguousarray(np.moveaxis(self.positions @ self.inverse - self.low, 2, 0))

    def lags(self, axis: int, step: float) -> Array:
        """Each pair's lag along one axis, once its cells have moved to nodes that lie `step` apart."""
        first, second = nearest_node(self.pairs[axis] / step)
        return np.asarray((second - first) * step)


@dataclass(frozen=True, eq=False)
class Plan:
    """A candidate lattice: its axes, its step along each, and the largest error in semivariance found on it."""

    frame: Frame
    steps: Array
    error: float

    @property
    def shape(self) -> tuple[int, ...]:
        """The nodes along each axis that it takes to span the zone."""
        return tuple(int(last) + 1 for last in nearest_node(self.frame.spans / self.steps))


def nearest_node(steps: Array) -> Array:
    """The index of the nearest node, from a position counted in steps."""
    return np.asarray(np.floor(steps + _ROUND_UP))


class Misfit:
    """How far the model at given lags is from the model at the pairs' real ones, for the worst of `variograms`."""

    def __init__(self, frame: Frame, variograms: Sequence[Variogram]) -> None:
        unit = Lattice(shape=(2, 2, 2), steps=frame.directions.tolist())
        self._models = [variogram.on(unit) for variogram in variograms]
        self.real = list(frame.pairs[:, 1] - frame.pairs[:, 0])
        self._wanted = [model.semivariance(*self.real) for model in self._models]

    def __call__(self, lags: Sequence[Array], pairs: slice = slice(None)) -> Array:
        """The error of each pair. Without a sill, it is relative where the semivariance is over 1."""
        errors = [
            np.abs(model.semivariance(*(lag[pairs] for lag in lags)) - wanted[pairs])
            / np.maximum(wanted[pairs], 1)
            for model, wanted in zip(self._models, self._wanted, strict=True)
        ]
        return np.asarray(np.max(errors, axis=0))


def grid_frame(survey: Survey) -> Frame:
    """The frame whose axes are the grid's own I, J and K."""
    return Frame(survey, survey.directions, survey.sizes)


def coarsest(survey: Survey, variograms: Sequence[Variogram]) -> Plan:
    """The coarsest lattice within the aimed error: along the grid, or the variogram if that takes fewer nodes.

    The grid conventions measure the azimuth from the lattice's axes, so those must then be the grid's.
    """
    frames, variogram = [grid_frame(survey)], variograms[0]
    directed = [own for own in variogram.components if own.ranges[0] != own.ranges[1]]
    if directed and variogram.azimuth_convention == "geographic" and len(variograms) == 1:
        side = math.sqrt(survey.sizes[0] * survey.sizes[1])
        axes = principal_axes(max(directed, key=lambda own: own.weight).azimuth or 0.0)[[1, 0, 2]]
        axes[2] = survey.directions[2]
        frames.append(Frame(survey, axes, np.array([side, side, survey.sizes[2]])))
    plans = [_search(frame, variograms) for frame in frames]
    return min(plans, key=lambda plan: (plan.error > AIMED_ERROR, math.prod(plan.shape)))


def coarsest_along_grid(survey: Survey, variograms: Sequence[Variogram]) -> Plan:
    """The coarsest lattice within the aimed error that has the grid's own axes."""
    return _search(grid_frame(survey), variograms)


def _search(frame: Frame, variograms: Sequence[Variogram]) -> Plan:
    """The coarsest lattice in one frame that is within the aimed error, or else the finest that was tried.

    A lattice that suits the sample is tried on harder pairs. If it fails, those join the sample.
    """
    while True:
        plan = _refine(frame, Misfit(frame, variograms))
        if plan.error > AIMED_ERROR:
            return plan
        hardest, error = _hardest_pairs(frame, variograms, plan.steps)
        if error <= AIMED_ERROR:
            return Plan(frame, plan.steps, error)
        frame = frame.plus_pairs(hardest.cells, hardest.positions)


def _hardest_pairs(frame: Frame, variograms: Sequence[Variogram], steps: Array) -> tuple[Frame, float]:
    """The pairs with the largest errors on a lattice, and the largest of those errors.

    Such pairs are rare, as at the corner of a refined area. They are sought around the sample's worst.
    """
    random = np.random.default_rng(0)
    for _ in range(_CLIMBS):
        errors = Misfit(frame, variograms)([frame.lags(axis, step) for axis, step in enumerate(steps)])
        worst = np.argsort(-errors.round(3), kind="stable")[:_KEPT]
        hardest = frame.with_pairs(frame.cells[:, worst], frame.positions[:, worst])
        around = hardest.cells.repeat(_TRIED, axis=1)
        around += random.choice(_MOVES, around.shape) + random.choice(_MOVES, around.shape[1:])
        frame = hardest.plus_pairs(*frame.survey.placed(around))
    return hardest, float(errors[worst].max(initial=0))


def _refine(frame: Frame, misfit: Misfit) -> Plan:
    """Refines the axis that is most to blame for the worst pair, until that pair is good enough."""
    ladders = [_ladder(frame, misfit, axis) for axis in range(3)]
    steps = np.array([next(ladder) for ladder in ladders])
    while True:
        lags = [frame.lags(axis, step) for axis, step in enumerate(steps)]
        errors = misfit(lags)
        plan = Plan(frame, steps.copy(), float(errors.max(initial=0)))
        if plan.error <= AIMED_ERROR:
            return plan
        worst = int(errors.round(3).argmax())
        if any(lag[worst] for lag in lags):
            mended = ([*lags[:axis], misfit.real[axis], *lags[axis + 1 :]] for axis in range(3))
            axis = int(np.argmin([misfit(own, slice(worst, worst + 1)).round(3) for own in mended]))
        else:  # the two cells share a node
            axis = int(np.abs([lag[worst] for lag in misfit.real] / steps).round(2).argmax())
        if (finer := next(ladders[axis], None)) is None:
            return plan
        steps[axis] = finer


def _ladder(frame: Frame, misfit: Misfit, axis: int) -> Iterator[float]:
    """The steps that would do if the other axes were exact, coarsest first; and last the finest of all.

    None is coarser than both the typical and the mean cell, or a long range would show as a few flat blocks.
    """
    size, shape = frame.sizes[axis], frame.survey.zone.shape
    if axis == 2:
        mean = frame.spans[2] / shape[2]
    else:
        mean = math.sqrt(frame.spans[0] * frame.spans[1] / (shape[0] * shape[1]))
    steps = [size / (rung * 2.0**octave) for octave in _OCTAVES for rung in _RUNGS]
    for step in (step for step in steps[:-1] if step <= _SLACK * max(size, mean)):
        lags = [*misfit.real[:axis], frame.lags(axis, step), *misfit.real[axis + 1 :]]
        if misfit(lags).max(initial=0) <= AIMED_ERROR:
            yield step
    yield steps[-1]


def plan_for_shape(
    survey: Survey, variograms: Sequence[Variogram], shape: tuple[int, int, int], conform: Conform
) -> Plan:
    """The lattice along the grid that has `shape` nodes, whose positions depend on no variogram.

    They span the cells. But along an even axis with as many nodes as the box, each cell keeps its own.
    """
    frame, spare = grid_frame(survey), np.subtract(shape, survey.zone.shape)
    is_own = ~np.isnan(survey.box_start) & ((spare == 0) | (np.arange(3) == 2))
    start = survey.box_start - (spare * frame.sizes if conform == "base" else 0)
    frame.low = np.where(is_own, start, frame.low)
    spanning = frame.spans / np.maximum(np.array(shape) - 1, _ROUND_UP / 2)
    steps = np.where(is_own | (frame.spans == 0), frame.sizes, spanning)
    return Plan(frame, steps, _hardest_pairs(frame, variograms, steps)[1])
