"""The report's pictures. Each function takes one of `grf.assess(job).zones` and returns a matplotlib figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from grf_plugin.model.variogram import leading_structure
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import LatentField
from grf_plugin.reporting.pairs import turned
from grf_plugin.reporting.sample import ZoneView, cells_of
from grf_plugin.reporting.zone_assessment import ZoneAssessment
from grf_plugin.variography.empirical import EmpiricalVariogram

_BLUE, _ORANGE = "#0072b2", "#d55e00"  # told apart with any colour vision
_GREY = "#666666"
HALO = [withStroke(linewidth=3, foreground="white")]
_ALONG_SIDE = 9  # ellipses along the longer side of the map
_FILLED = 0.85  # of the distance between ellipses, by the longest


def typed(text: str) -> str:
    """A user's text, as matplotlib must have it to show it unchanged."""
    return text.replace("$", r"\$")  # or matplotlib reads mathematics between two


def quantity(zone: ZoneAssessment, prefix: str = "") -> str:
    """The field's name and unit, for an axis."""
    return typed(prefix + zone.field.name + (f" [{zone.field.unit}]" if zone.field.unit else ""))


def _figure(width: float, height: float, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    return figure, figure.subplots(1, columns, **options)


def _corners(zone: ZoneView, axes: list[range], shown: Array) -> Array:
    """[di, dj, dk, cell, coordinate] of the shown cells. Where cells are skipped, each covers the gap."""
    geometry, cells = zone.zone.geometry, cells_of(axes)[shown]
    last = np.minimum(cells + [axis.step - 1 for axis in axes], np.array(geometry.dimensions) - 1)
    corners = np.empty((2, 2, 2, len(cells), 3))
    for side in np.ndindex(2, 2, 2):
        corners[side] = geometry.corners(*np.where(side, last, cells).T)[side]
    return corners


def _colours(zone: ZoneView, values: Array, spread: bool = False) -> tuple[str, Normalize]:
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.002, 0.998]) if finite.size else (0, 1)
    norm = Normalize(0 if spread else low, high)
    if zone.is_skewed and high > 0:
        norm = LogNorm(max(low, high / (100 if spread else 1e6)), high, clip=True)
    return "magma" if spread else "viridis", norm


def _paint(axes: Any, polygons: Array, values: Array, label: str, colours: tuple[Any, Normalize]) -> None:
    cells = PolyCollection(list(polygons), array=values, cmap=colours[0], norm=colours[1])
    cells.set(edgecolor="face", linewidth=0.3)
    axes.add_collection(cells)
    axes.autoscale_view()
    if label:
        axes.figure.colorbar(cells, ax=axes, label=label, shrink=0.85)


def draw_layer(
    axes: Any, zone: ZoneView, values: Array, label: str, colours: tuple[Any, Normalize] | None = None
) -> None:
    """A map of the sampled layer, with the wells."""
    shown = ~np.isnan(values)
    corners = _corners(zone, zone.sample.layer, shown).mean(axis=2)[..., :2]
    polygons = corners[(0, 1, 1, 0), (0, 0, 1, 1)].transpose(1, 0, 2)
    _paint(axes, polygons, values[shown], label, colours or _colours(zone, values))
    axes.set(xlabel=f"East [{zone.length_unit}]", ylabel=f"North [{zone.length_unit}]", aspect=1)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    if not zone.well_origins.size:
        return
    # Each well where it is nearest this layer; of a table, the samples in the nearest layer that has any.
    gap = np.abs(zone.well_cells[:, 2] - zone.sample.layer[2].start)
    for origin in dict.fromkeys(zone.well_origins):
        own = zone.well_origins == origin
        x, y, _ = (
            zone.zone.geometry.corners(*zone.well_cells[own & (gap == gap[own].min())].T)
            .mean(axis=(0, 1, 2))
            .T
        )
        axes.plot(x, y, "o", color="white", markeredgecolor="black", markersize=5 if len(x) < 50 else 2.5)
        if origin.well and len(set(zone.well_origins)) <= 30:
            name = typed(origin.well)
            axes.annotate(
                name, (x[0], y[0]), (5, 4), textcoords="offset points", fontsize=8, path_effects=HALO
            )


def plot_map(zone: ZoneAssessment) -> Figure:
    """A layer of the first realization, north up, with the wells and the anisotropy that was asked for."""
    assert zone.first is not None
    figure, axes = _figure(6.4, 5.6)
    draw_layer(axes, zone, zone.first[1], quantity(zone))
    axes.set_title(f"Layer {zone.sample.layer[2].start + 1}, realization {zone.first[0]}")
    box = axes.dataLim.frozen()
    axes.set_autoscale_on(False)
    outlines, scale = local_ellipses(zone.regions, cells_of(zone.sample.layer).reshape(-1, 3))
    if len(outlines):
        label = "Asked for: the ranges along local_azimuth" + f" (drawn × {scale:g})" * (scale != 1)
        lines = LineCollection(list(outlines), color=_ORANGE, linewidth=1.3, path_effects=HALO, label=label)
        axes.add_collection(lines)
    if (structure := zone.sample.structure) and zone.sample.main.extent.local_azimuth is None:
        main, perp, _ = zone.sample.semi_axes @ zone.zone.lattice().step_vectors[:, :2]
        length, extent = np.linalg.norm(main), min(box.width, box.height)
        scale = (
            1.0 if 0.08 * extent < length < 0.9 * extent else float(f"{0.4 * extent / max(length, 1e-9):.1g}")
        )
        angle = np.linspace(0, 2 * np.pi, 101)[:, None]
        outline = box.get_points().mean(axis=0) + scale / 2 * (np.cos(angle) * main + np.sin(angle) * perp)
        ranges = " × ".join(f"{length:g}" for length in structure.ranges[:2])
        azimuth = np.degrees(np.arctan2(*main)) % 180
        label = f"Asked for: ranges {ranges} {zone.length_unit}, azimuth {azimuth:.0f}°" + (
            f" (drawn × {scale:g})" if scale != 1 else ""
        )
        axes.plot(
            *np.vstack([outline, outline[50]]).T,
            color=_ORANGE,
            linewidth=1.8,
            path_effects=HALO,
            label=label,
        )
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", frameon=False)
    return figure


def plot_section(zone: ZoneAssessment) -> Figure:
    """A cross-section along I through the first realization, at true depth."""
    assert zone.first is not None
    figure, axes = _figure(12.8, 3.2)
    draw_section(axes, zone, zone.first[2], quantity(zone), _colours(zone, zone.first[2]))
    return figure


def draw_section(
    axes: Any, zone: ZoneView, values: Array, label: str, colours: tuple[Any, Normalize]
) -> None:
    """A cross-section of the sampled row, at true depth."""
    assert zone.first is not None
    shown = ~np.isnan(values)
    corners, step = (
        _corners(zone, zone.sample.section, shown).mean(axis=1),
        zone.zone.lattice().step_vectors[0],
    )
    along = corners @ step / np.linalg.norm(step)
    outline = np.stack([along - along.min(initial=np.inf), corners[..., 2]], axis=-1)[
        (0, 1, 1, 0), (0, 0, 1, 1)
    ]
    _paint(axes, outline.transpose(1, 0, 2), values[shown], label, colours)
    axes.set(
        xlabel=f"Distance towards azimuth {np.degrees(np.arctan2(*step[:2])) % 360:.0f}° [{zone.length_unit}]",
        ylabel=f"Depth [{zone.length_unit}]",
    )
    axes.set_title(f"Row J = {zone.sample.section[1].start + 1}, realization {zone.first[0]}")
    axes.invert_yaxis()


def plot_histogram(zone: ZoneAssessment) -> Figure:
    """All realizations against the target distribution."""
    figure, axes = _figure(6.4, 5.6)
    axes.stairs(
        100 * zone.counts / max(zone.counts.sum(), 1),
        zone.edges,
        fill=True,
        color=_BLUE,
        alpha=0.4,
        label="posterior" if zone.is_updated or zone.prior else "simulated",
    )
    if zone.prior:
        shares = 100 * zone.prior.counts / max(zone.prior.counts.sum(), 1)
        axes.stairs(shares, zone.edges, fill=True, color=_GREY, alpha=0.3, label="prior", zorder=0)
    for (label, values), style in zip(zone.targets.items(), ("-", "--"), strict=False):
        counts = np.histogram(values, zone.edges)[0]
        axes.stairs(
            100 * counts / counts.sum(),
            zone.edges,
            color="black",
            linestyle=style,
            linewidth=1.3,
            label=label,
        )
    if zone.data_values.size:
        axes.plot(zone.data_values, 0 * zone.data_values, "|", color=_ORANGE, markersize=18, label="data")
    axes.set(
        xlabel=quantity(zone),
        ylabel="Share of cells [%]",
        title="Histogram",
        xscale="log" if zone.is_skewed else "linear",
    )
    if zone.is_skewed:
        axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    axes.legend(frameon=False)
    return figure


def plot_variograms(zone: ZoneAssessment) -> Figure:
    """The three principal directions against the model, with the ensemble's 10 to 90 % band."""
    figure, row = _figure(12.8, 3.8, 3, sharey=True)
    found, start = np.array(zone.semivariances), 0
    panels = dict(zip(("main", "perpendicular", "vertical"), row, strict=True))
    for direction in zone.sample.directions:
        own, start = slice(start, start + len(direction.lags)), start + len(direction.lags)
        if (axes := panels.pop(direction.name, None)) is None:
            continue
        distance = np.linalg.norm(direction.vectors, axis=1)
        band, has_pairs = np.full((2, len(distance)), np.nan), ~np.isnan(found[:, own]).all(axis=0)
        band[:, has_pairs] = np.nanquantile(found[:, own][:, has_pairs], [0.1, 0.9], axis=0)
        axes.fill_between(
            distance,
            *band,
            color=_BLUE,
            alpha=0.25,
            linewidth=0,
            label="10 to 90 % of realizations",
        )
        axes.plot(
            distance,
            [pool.mean for pool in zone.pooled[own]],
            "o",
            color=_BLUE,
            label="posterior" if zone.prior else "ensemble mean",
        )
        if zone.prior:
            before = [pool.mean for pool in zone.prior.pooled[own]]
            axes.plot(distance, before, "s", color=_GREY, markerfacecolor="none", label="prior")
        axes.plot(distance, direction.model, color="black", label="model")
        expected = [one.value for one in zone.expected[own]]
        axes.plot(
            distance,
            expected,
            "--",
            color=_ORANGE,
            label="expected with data, limits, facies and correlation",
        )
        azimuth = f", azimuth {np.degrees(np.arctan2(*direction.vectors[-1, :2])) % 180:.0f}°" * (
            direction.name != "vertical"
        )
        if azimuth and direction.is_local:
            azimuth = ", by local_azimuth"
        axes.set(
            title=f"{direction.name.capitalize()} direction{azimuth}",
            xlabel=f"Distance [{zone.length_unit}]",
            xlim=(0, None),
        )
        if not figure.legends:
            figure.legend(loc="outside lower center", ncols=5, frameon=False)
    for name, axes in panels.items():
        axes.set(title=f"{name.capitalize()} direction: no pairs of cells", xticks=[])
    row[0].set(ylabel="Semivariance of normal scores", ylim=(0, None))
    return figure


def plot_ensemble(zone: ZoneAssessment) -> Figure:
    """The ensemble's mean and standard deviation in one layer."""
    figure, (left, right) = _figure(12.8, 5.4, 2)
    draw_layer(left, zone, zone.layer.mean, quantity(zone, "Mean of "))
    draw_layer(
        right,
        zone,
        zone.layer.std,
        quantity(zone, "Standard deviation of "),
        _colours(zone, zone.layer.std, spread=True),
    )
    left.set_title(f"Mean of {zone.layer.count} realizations, layer {zone.sample.layer[2].start + 1}")
    right.set_title("Standard deviation")
    return figure


def plot_misfit(zone: ZoneAssessment) -> Figure:
    """Simulated minus measured in each data cell: the ensemble's mean and standard deviation."""
    figure, axes = _figure(12.8, 2.8)
    axes.axhline(0, color="black", linewidth=0.8)
    if zone.data_values.size:
        axes.errorbar(zone.data_values, zone.misfit.mean, zone.misfit.std, fmt="o", color=_BLUE, markersize=4)
        worst = np.abs(zone.misfit.mean).max()
        reach = np.nanmax([1.2 * (worst + zone.misfit.std.max()), 0.1 * zone.data_values.std(), 1e-9])
        axes.set(
            ylim=(-reach, reach),
            title=f"Misfit in {zone.data_values.size:,} data cells: at most {worst:.2g} on average",
        )
    axes.set(xlabel=quantity(zone, "Measured "), ylabel="Simulated − measured")
    axes.set_xscale("log" if zone.is_skewed and (zone.data_values > 0).all() else "linear")
    return figure


def plot_correlations(zone: ZoneAssessment) -> Figure:
    """Normal scores against those of the field or secondary that it is correlated with, for each facies."""
    rows = max(1, -(-len(zone.correlations) // 3))
    figure = Figure((12.8, 4.4 * rows), layout="constrained")
    panels = figure.subplots(rows, 3, squeeze=False).ravel()
    for axes, one in zip(panels, zone.correlations, strict=False):
        axes.plot(*one.points, ".", color=_BLUE, alpha=0.35, markersize=4, markeredgewidth=0)
        axes.axline((0, 0), slope=one.region.rho, color=_ORANGE, label="slope asked for")
        stated = {"asked": one.region.rho, "expected": one.expected, "found": one.found}
        numbers = ", ".join(f"{name} {value:+.2f}" for name, value in stated.items() if np.isfinite(value))
        reach = max(4.0, np.abs(one.points).max(initial=0))
        axes.set(
            title=typed(f"Correlation in {one.region.extent.name}\n{numbers}"),
            xlabel=typed(f"Normal score of {one.other}"),
            ylabel=typed(f"Normal score of {zone.field.name}"),
            xlim=(-reach, reach),
            ylim=(-reach, reach),
        )
        axes.legend(frameon=False, loc="upper left" if one.region.rho > 0 else "upper right")
    for axes in panels[len(zone.correlations) :]:
        axes.set_axis_off()
    return figure


def plot_variogram_map(empirical: EmpiricalVariogram) -> Figure:
    """What `grf.variogram_map` returns, north up."""
    figure, axes = _figure(6.4, 5.6)
    east, north, _ = np.moveaxis(empirical.vectors, -1, 0)
    mesh = axes.pcolormesh(
        east,
        north,
        empirical.semivariance,
        shading="gouraud",
        vmin=0,
        vmax=np.nanquantile(empirical.semivariance, 0.9),
    )
    figure.colorbar(mesh, label="Semivariance")
    axes.set(xlabel=f"Lag east [{empirical.unit}]", ylabel=f"Lag north [{empirical.unit}]", aspect=1)
    return figure


def local_ellipses(regions: Sequence[LatentField], cells: Array) -> tuple[Array, float]:
    """Outlines as [ellipse, point, east or north], from all over the layer `cells`; and the scale of their ranges."""
    structures = {
        own: leading_structure(own.variogram) for own in regions if own.extent.local_azimuth is not None
    }
    ranges = {own: structure.ranges[:2] for own, structure in structures.items() if structure}
    cells = cells[np.any([own.extent.holds(cells) for own in regions], axis=0)]
    if not ranges or not len(cells):
        return np.zeros((0, 0, 2)), 1.0
    centres = regions[0].extent.zone.geometry.corners(*cells.T).mean(axis=(0, 1, 2))[:, :2]
    longest = max(map(max, ranges.values()))
    apart = np.ptp(centres, axis=0).max() / _ALONG_SIDE or longest
    scale = min(1.0, float(f"{_FILLED * apart / longest:.2g}"))
    places = (centres - centres.min(axis=0)) / apart - 0.5
    off_centre = np.linalg.norm(places - np.rint(places), axis=1)
    order = np.argsort(off_centre)
    picked = order[np.unique(np.rint(places[order]).astype(int), axis=0, return_index=True)[1]]
    picked = picked[off_centre[picked] < 0.4]
    angle, outlines = np.linspace(0, 2 * np.pi, 41), []
    for region, (main, perp) in ranges.items():
        assert region.extent.local_azimuth is not None
        pointing_north = scale / 2 * np.column_stack([perp * np.sin(angle), main * np.cos(angle), 0 * angle])
        for row in picked[region.extent.holds(cells[picked])]:
            azimuth = region.extent.local_azimuth[*region.extent.in_zone(cells[row])]
            outlines.append(centres[row] + turned(pointing_north, azimuth)[:, :2])
    return np.array(outlines), scale
