"""The truncation rule: nested lists that cut the Gaussian fields in rotation.

On the scale of probability the fields span a unit cube. Each list cuts its box along one axis, in proportion to
what its items hold, so each place in the rule is a box whose volume is its facies' proportion times its share.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

Proportions: TypeAlias = Mapping[str, Array]
"""By facies. The arrays broadcast with each other, and sum to 1."""
_Box: TypeAlias = Sequence[tuple[Array, Array]]  # the probabilities at its two ends along each field

_SHARES_SLACK = 0.011  # thirds typed as 0.33


@dataclass(frozen=True, eq=False)
class Place:
    """One box of the rule, which holds this share of its facies."""

    facies: str
    share: float


@dataclass(frozen=True, eq=False)
class Cut:
    """A list in the rule. `field` is the number, from 0, of the Gaussian field that it cuts."""

    field: int
    items: tuple[Place | Cut, ...]


class Rule:
    """Parts the scores of so many Gaussian `fields` among the facies, for any proportions."""

    def __init__(self, given: Sequence[Any] | None, facies: Sequence[str], fields: int) -> None:
        """`given` holds names, {name: share}, and further lists. Without it, `facies` lie along one field."""
        self.fields, self._facies = fields, facies
        given = list(facies) if given is None else given
        self.root = self._parse(given, 0, iter(self._shares(given)))
        self.places = [item for item in _walk(self.root) if isinstance(item, Place)]
        cut = {item.field for item in _walk(self.root) if isinstance(item, Cut) and len(item.items) > 1}
        if fields > 1 and (idle := set(range(fields)) - cut):
            raise GrfError(
                f"there are {fields} variograms, but the rule does not cut field {min(idle) + 1}. "
                "Remove that variogram, or nest the rule, as in [A, [B, C]]"
            )

    def _name(self, item: Any) -> str:
        label = next(iter(item)) if isinstance(item, Mapping) else item
        if (name := next((own for own in self._facies if fold(own) == fold(label)), None)) is None:
            raise GrfError(f"rule: {unknown('facies', label, self._facies)}")
        return name

    def _shares(self, given: Sequence[Any]) -> list[float]:
        """For each place in turn. Those without a share divide the rest of their facies evenly."""
        leaves = list(_leaves(given))
        names = [self._name(leaf) for leaf in leaves]
        shares = np.array(
            [next(iter(leaf.values())) if isinstance(leaf, Mapping) else np.nan for leaf in leaves]
        )
        for name in dict.fromkeys(names):
            own = np.array(names) == name
            stated, is_open = np.nansum(shares[own]), own & np.isnan(shares)
            is_sound = stated < 1 if is_open.any() else abs(stated - 1) <= _SHARES_SLACK
            if not is_sound:
                raise GrfError(
                    f"rule: the shares of {name} sum to {stated:g}. Make them sum to 1, or to less with one left out"
                )
            shares[is_open] = (1 - stated) / max(is_open.sum(), 1)
            shares[own] /= shares[own].sum()
        return [float(share) for share in shares]

    def _parse(self, given: Sequence[Any], depth: int, shares: Iterator[float]) -> Cut:
        items = [
            self._parse(item, depth + 1, shares) if _is_list(item) else Place(self._name(item), next(shares))
            for item in given
        ]
        return Cut(depth % self.fields, tuple(items))

    def boxes(self, proportions: Proportions) -> Iterator[tuple[Place | Cut, _Box]]:
        """Every item of the rule with its box, in the order of reading."""
        return _boxes(self.root, [(np.zeros(()), np.ones(()))] * self.fields, proportions)

    def intervals(self, proportions: Proportions, count: int) -> tuple[Array, Array]:
        """For `count` cells: the lowest and the highest score, as [cell, place, field]."""
        from scipy.special import ndtri

        places = [box for item, box in self.boxes(proportions) if isinstance(item, Place)]
        ends = np.array([[[np.broadcast_to(end, count) for end in side] for side in box] for box in places])
        low, high = ndtri(ends).transpose(2, 3, 0, 1)
        return low, high

    def thresholds(self, proportions: Proportions) -> dict[Place | Cut, Array]:
        """The score at which each item of a list starts, but for the first."""
        from scipy.special import ndtri

        along = {
            item: cut.field for cut in _walk(self.root) if isinstance(cut, Cut) for item in cut.items[1:]
        }
        return {
            item: np.asarray(ndtri(box[along[item]][0]), np.float32)
            for item, box in self.boxes(proportions)
            if item in along
        }

    def truncate(self, scores: Sequence[Array], thresholds: Mapping[Place | Cut, Array]) -> Array:
        """For each cell, the number of its place."""
        numbers = {place: np.array(number, np.int16) for number, place in enumerate(self.places)}

        def choose(item: Place | Cut) -> Array:
            if isinstance(item, Place):
                return numbers[item]
            chosen = choose(item.items[0])
            for later in item.items[1:]:  # as arithmetic, which is several times as fast as np.where
                chosen = chosen + (scores[item.field] >= thresholds[later]) * (choose(later) - chosen)
            return chosen

        return np.broadcast_to(choose(self.root), scores[0].shape)


def _is_list(item: Any) -> bool:
    return isinstance(item, list | tuple)


def _leaves(given: Sequence[Any]) -> Iterator[Any]:
    for item in given:
        yield from _leaves(item) if _is_list(item) else [item]


def _walk(item: Place | Cut) -> Iterator[Place | Cut]:
    yield item
    for inner in item.items if isinstance(item, Cut) else ():
        yield from _walk(inner)


def _volume(item: Place | Cut, proportions: Proportions) -> Array:
    places = (place for place in _walk(item) if isinstance(place, Place) and place.facies in proportions)
    return sum((place.share * proportions[place.facies].astype(float) for place in places), np.zeros(()))


def _boxes(item: Place | Cut, box: _Box, proportions: Proportions) -> Iterator[tuple[Place | Cut, _Box]]:
    yield item, box
    if isinstance(item, Place):
        return
    low, high = box[item.field]
    *below, total = itertools.accumulate(_volume(inner, proportions) for inner in item.items)
    # Where nothing lies above a cut, it is the box's own end to the last bit. So a proportion of 0 holds exactly.
    cuts = [
        np.where(part < total, low + (high - low) * part / np.maximum(total, 1e-300), high) for part in below
    ]
    for inner, ends in zip(item.items, itertools.pairwise([low, *cuts, high]), strict=True):
        yield from _boxes(
            inner, [ends if n == item.field else side for n, side in enumerate(box)], proportions
        )
