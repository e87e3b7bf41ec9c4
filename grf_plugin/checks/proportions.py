"""Whether the facies in the wells could have come from the proportions."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from grf_plugin.checks.figures import percent
from grf_plugin.data.declustering import Declustering, Way, way_of
from grf_plugin.findings import Finding, Place, RegionName
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.field import FaciesField
from grf_plugin.pipeline.region import FaciesRegion
from grf_plugin.settings.facies import FromWells

_PLAINLY = 0.15  # of the volume. Wells seek the sand, so a smaller gap is often meant; 0.4 for 0.6 is over it
_EVIDENCE = 6.0  # a log-likelihood ratio; independent data reach it once in 2,000 times
_LEAST = 0.01  # a smaller proportion only says rare, and one cell of such a facies is no disagreement


def check_proportions(field: FaciesField) -> Iterator[Finding]:
    """Finds the zones whose wells plainly disagree with the proportions, and other codes that would explain it."""
    config, codes = field.config, field.legend.codes
    given = (own for settings in (config, *config.zones.values()) for own in settings.proportions.values())
    if all(isinstance(own, FromWells) for own in given):
        return
    way = way_of(config.data)
    zones = [_Wells(region, codes, way) for region in field.regions if region.truncation.data]
    if not (found := {own: text for own in zones if (text := own.disagreement(codes))}):
        return
    mend = "Check the proportions, and the log's facies. If wells were steered into one, give them in_fits: false"
    if (swapped := _likeliest_codes(zones, codes, field.legend.unnamed)) != codes and not any(
        own.disagreement(swapped) for own in zones
    ):
        typed = ", ".join(f"{name}: {code}" for name, code in swapped.items())
        mend = (
            f"The log names no facies, so its codes were read as {field.legend.listing}. "
            f"It would agree under codes: {{{typed}}}. Set that if it is right, or check the proportions"
        )
    for own, text in found.items():
        place = Place(field.config.name, (RegionName(own.region.extent.zone.name),))
        yield Finding("warning", place, f"{text}. {mend}")


class _Wells:
    """The well cells of one zone that count in fits, and each facies' proportion in them."""

    def __init__(self, region: FaciesRegion, codes: Mapping[str, int], way: Way) -> None:
        assert region.truncation.data is not None
        self.region, self._way = region, way
        self.data = region.truncation.data.counted
        given = region.truncation.proportions_at(self.data.cells)
        self.proportions = {name: given.get(name, np.zeros(len(self.data))) for name in codes}

    @functools.cached_property
    def _declusterings(self) -> list[Declustering]:
        """By each Gaussian field. The first has the fewest independent data."""
        every = (
            Declustering(own.variogram, own.extent, self.data, way=self._way) for own in self.region.latents
        )
        return sorted(every, key=lambda own: own.effective_size)

    def disagreement(self, codes: Mapping[str, int]) -> str | None:
        """Words for the plainest one, if the log has these codes for the facies."""
        found = []
        for name, proportion in self.proportions.items():
            is_seen = self.data.values == codes[name]
            for where, rows in _parts(proportion):
                # Declustering takes time, so it waits for a gap among the cells as they come.
                if abs(is_seen[rows].mean() - proportion[rows].mean()) > _PLAINLY / 2:
                    seen, given, evidence = self._compare(is_seen, proportion, rows)
                    if abs(seen - given) > _PLAINLY and evidence > _EVIDENCE:
                        text = f"{name} is {percent(seen)} of the well cells{where}, but "
                        text += f"its proportion there is {percent(given)}"
                        found.append((not where, round(abs(seen - given), 6), text))
        return max(found, key=lambda own: own[:2])[2] if found else None

    def _compare(self, is_seen: Array, proportion: Array, rows: Array) -> tuple[float, float, float]:
        """A facies' declustered share of some cells, its proportion there, and the binomial log-likelihood ratio.

        Facies are no more correlated than the Gaussian fields that they are cut from, so the ratio is a low one.
        """
        weights = self._declusterings[0].weights * rows
        weights /= weights.sum()
        rounded = proportion.clip(_LEAST, 1 - _LEAST)
        seen, given = float(weights @ is_seen), float(weights @ rounded)
        column = weights * np.sqrt(rounded * (1 - rounded))
        variance = max(
            column @ column, *(own.covariance(column[:, None])[0, 0] for own in self._declusterings)
        )
        divergence = sum(a * np.log(a / b) for a, b in ((seen, given), (1 - seen, 1 - given)) if a > 0)
        return seen, float(weights @ proportion), float(divergence * given * (1 - given) / variance)


def _parts(proportion: Array) -> Iterator[tuple[str, Array]]:
    """The cells to compare in. Where a proportion varies, it can be wrong throughout and right on average."""
    if not proportion.size:
        return
    yield "", np.ones(len(proportion), bool)
    if np.ptp(proportion) > _PLAINLY:
        yield " where it should be commonest", proportion > proportion.mean()
        yield " where it should be rarest", proportion <= proportion.mean()


def _likeliest_codes(zones: Sequence[_Wells], codes: Mapping[str, int], unnamed: set[int]) -> dict[str, int]:
    """The codes, with those that a log does not name shared out so that the wells are likeliest."""
    if not unnamed:
        return dict(codes)
    from scipy.optimize import linear_sum_assignment

    names = list(codes)
    costs = np.zeros((len(names), len(names)))
    for zone in zones:
        is_code = zone.data.values[:, None] == list(codes.values())
        costs -= np.log([zone.proportions[name].clip(_LEAST) for name in names]) @ is_code
    seen = {code for zone in zones for code in np.unique(zone.data.values)}
    free = [number for number, name in enumerate(names) if codes[name] in unnamed or codes[name] not in seen]
    rows, columns = linear_sum_assignment(costs[np.ix_(free, free)])
    return dict(codes) | {
        names[free[row]]: codes[names[free[column]]] for row, column in zip(rows, columns, strict=True)
    }
