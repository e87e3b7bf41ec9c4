"""A well's path: its position at any measured depth, by minimum curvature between the stations of its survey."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array

LONGEST_WELL = 1e5  # m or ft; the longest that have been drilled are 15 km, or 50,000 ft
_ROUNDING = 0.05  # m or ft by which a log may reach past a survey, as both are written with few decimals


@dataclass(frozen=True, eq=False)
class WellPath:
    """Two or more stations, by rising measured depth, with rows (east, north, depth) of their `positions`.

    With unit `tangents`, the path bends between two stations as a circular arc does. Without, it is straight.
    """

    md: Array
    positions: Array
    tangents: Array | None = None

    @classmethod
    def from_angles(cls, md: Array, tangents: Array, start: Array) -> WellPath:
        """The minimum-curvature path from the position of its first station."""
        steps = np.diff(md)[:, None] * _along_arc(tangents[:-1], tangents[1:], np.ones(len(md) - 1))
        return cls(md, start + np.vstack([np.zeros(3), steps.cumsum(axis=0)]), tangents)

    @classmethod
    def vertical(cls, start: Array) -> WellPath:
        """The path straight down from the position at measured depth 0."""
        return cls(np.array([0, LONGEST_WELL]), np.array([start, np.add(start, (0, 0, LONGEST_WELL))]))

    @classmethod
    def through(cls, md: Array, points: Array) -> WellPath | None:
        """The straight lines between a log's samples, in any order. None if it has fewer than two places."""
        defined = np.isfinite(md) & np.isfinite(points).all(axis=1)
        depths, first = np.unique(md[defined], return_index=True)
        return cls(depths, points[defined][first]) if len(depths) > 1 else None

    def covers(self, md: Array) -> Array:
        """Which measured depths lie from its first station to its last."""
        return np.asarray((md >= self.md[0] - _ROUNDING) & (md <= self.md[-1] + _ROUNDING))

    def at(self, md: Array) -> Array:
        """Rows (east, north, depth) at these measured depths; NaN where it does not cover them."""
        upper = (np.searchsorted(self.md, md, "right") - 1).clip(0, len(self.md) - 2)
        lengths = np.diff(self.md)
        share = (md - self.md[upper]) / lengths[upper]
        chords = np.diff(self.positions, axis=0)
        if self.tangents is None:
            points = self.positions[upper] + share[:, None] * chords[upper]
        else:  # surveyed positions may be rounded or turned against the angles, and still hold at the stations
            above, below = self.tangents[:-1], self.tangents[1:]
            misses = chords - lengths[:, None] * _along_arc(above, below, np.ones(len(lengths)))
            points = lengths[upper, None] * _along_arc(above[upper], below[upper], share)
            points += self.positions[upper] + share[:, None] * misses[upper]
        points[~self.covers(md)] = np.nan
        return np.asarray(points)

    def nearest_md(self, points: Array) -> tuple[Array, Array]:
        """The measured depth nearest to each point, and the distance. The path goes straight on at its ends."""
        from scipy.spatial import KDTree

        last = len(self.md) - 2
        station = KDTree(self.positions).query(points)[1]
        upper = np.array([station - 1, station]).clip(0, last)  # the two stretches that meet there
        chords, offsets = np.diff(self.positions, axis=0)[upper], points - self.positions[upper]
        share = (offsets * chords).sum(axis=2) / np.maximum((chords**2).sum(axis=2), 1e-12)
        share = share.clip(np.where(upper > 0, 0, -np.inf), np.where(upper < last, 1, np.inf))
        distance = np.linalg.norm(offsets - share[..., None] * chords, axis=2)
        best = distance.argmin(axis=0), np.arange(len(points))
        return (self.md[upper] + share * np.diff(self.md)[upper])[best], distance[best]


def tangents_of(inclination: Array, azimuth: Array) -> Array:
    """Unit rows (east, north, down), from radians off the vertical and clockwise from north."""
    level = np.sin(inclination)
    return np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(inclination)])


def doglegs(above: Array, below: Array) -> Array:
    """The angles in radians between unit vectors, also where they are nearly the same."""
    return np.asarray(2 * np.arcsin(np.minimum(np.linalg.norm(below - above, axis=1) / 2, 1)))


def _along_arc(above: Array, below: Array, share: Array) -> Array:
    """The step over a `share` of a circular arc of length 1, which turns from one tangent to the other.

    It is the integral of [sin((1 - s)α)·above + sin(sα)·below] / sin α, written so that the dogleg α may be 0.
    """
    turns = doglegs(above, below) / np.pi  # numpy's sinc(x) is sin(πx) / πx
    common = share / 2 * np.sinc(share * turns / 2) / np.sinc(turns)
    of_above = common * (2 - share) * np.sinc((2 - share) * turns / 2)
    of_below = common * share * np.sinc(share * turns / 2)
    return np.asarray(of_above[:, None] * above + of_below[:, None] * below)
