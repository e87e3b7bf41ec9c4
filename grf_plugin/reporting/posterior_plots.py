"""Pictures of a posterior beside its prior. Each takes one of `grf.assess(job, runpath=, prior=).zones`."""

from __future__ import annotations

import numpy as np
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array
from grf_plugin.reporting.plots import draw_layer, quantity
from grf_plugin.reporting.zone_assessment import ZoneAssessment


def plot_update(zone: ZoneAssessment) -> Figure:
    """The mean and standard deviation of the prior and the posterior in one layer, and how they have changed."""
    if zone.prior is None:
        raise GrfError("there is no prior to show. Give `prior` to grf.assess")
    figure = Figure((12.8, 7.6), layout="constrained")
    means, spreads = figure.subplots(2, 3, sharex=True, sharey=True)
    before, after = zone.prior.layer, zone.layer
    mean_scale = _shared_scale(np.array([before.mean, after.mean]), zone.is_skewed)
    spread_scale = _shared_scale(np.array([before.std, after.std, 0 * after.std]), False)
    for column, (title, own) in enumerate({"Prior": before, "Posterior": after}.items()):
        draw_layer(means[column], zone, own.mean, quantity(zone), colours=("viridis", mean_scale))
        draw_layer(spreads[column], zone, own.std, quantity(zone), colours=("magma", spread_scale))
        means[column].set_title(f"{title}: mean of {own.count}, layer {zone.sample.layer[2].start + 1}")
        spreads[column].set_title(f"{title}: standard deviation")
    draw_layer(means[2], zone, after.mean - before.mean, quantity(zone), colours=("RdBu_r", CenteredNorm()))
    means[2].set_title("Change of the mean")
    with np.errstate(all="ignore"):  # in a well's cell there is no spread but rounding
        ratio = np.where(before.std > 1e-3 * np.nanmax(before.std), after.std / before.std, np.nan)
    draw_layer(spreads[2], zone, ratio, "Posterior / prior", colours=("PuOr", Normalize(0, 2)))
    spreads[2].set_title("Spread left")
    for axes in (*means, *spreads):
        axes.label_outer()
    return figure


def _shared_scale(values: Array, is_skewed: bool) -> Normalize:
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.002, 0.998]) if finite.size else (0, 1)
    return LogNorm(low, high, clip=True) if is_skewed and low > 0 else Normalize(low, high)
