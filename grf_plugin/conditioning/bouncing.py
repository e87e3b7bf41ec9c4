"""The compiled loop of the interval sampler: a particle that swings in a Gaussian's well and bounces off walls."""

from __future__ import annotations

import math

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.compiling import compiled


@compiled("(f8, f8, f8)")
def _arrival(position: float, velocity: float, wall: float) -> float:
    """tan(t/2) at the first time t that position·cos(t) + velocity·sin(t) comes down to the wall."""
    gap, pull = max(position - wall, 0.0), position + wall
    discriminant = velocity * velocity + pull * gap  # of gap + 2·velocity·u - pull·u² = 0
    if discriminant < 0:
        return math.inf
    if velocity < 0:
        return gap / (math.sqrt(discriminant) - velocity)
    return (velocity + math.sqrt(discriminant)) / pull if pull > 0 else math.inf


@compiled("(f8[::1], f8[::1], f8[::1], f8[::1], f8[:,::1], f8, f8, i8)")
def travel(
    position: Array,
    velocity: Array,
    low: Array,
    high: Array,
    covariance: Array,
    slack: float,
    time_left: float,
    most_bounces: int,
) -> int:
    """Move in place for a time below π. Returns the number of bounces, which stops at `most_bounces`.

    The Gaussian has mean 0 and the covariance `covariance` + `slack`·I. The walls must be finite.
    """
    for bounces in range(most_bounces):
        soonest, hit = math.tan(time_left / 2), -1
        for n in range(position.size):
            x, v = position[n], velocity[n]
            reach = 2 * soonest * (abs(v) + soonest * abs(x))  # no less than it can move until then
            if x - reach <= low[n] or x + reach >= high[n]:
                arrival = min(_arrival(x, v, low[n]), _arrival(-x, -v, -high[n]))
                if arrival < soonest:
                    soonest, hit = arrival, n
        sine, cosine = 2 * soonest / (1 + soonest**2), (1 - soonest**2) / (1 + soonest**2)
        for n in range(position.size):
            x, v = position[n], velocity[n]
            position[n], velocity[n] = x * cosine + v * sine, v * cosine - x * sine
        if hit < 0:
            return bounces
        time_left = max(time_left - 2 * math.atan(soonest), 0.0)
        # In coordinates that whiten the Gaussian, this mirrors the velocity in the wall.
        push = 2 * velocity[hit] / (covariance[hit, hit] + slack)
        for n in range(position.size):
            velocity[n] -= push * covariance[hit, n]
        velocity[hit] -= push * slack
    return most_bounces
