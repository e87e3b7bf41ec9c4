"""Pictures of facies. Each function takes one of `grf.assess(job).facies` and returns a matplotlib figure."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from grf_plugin.facies.rule import Place
from grf_plugin.numerics.arrays import Array
from grf_plugin.reporting.facies_assessment import FaciesAssessment
from grf_plugin.reporting.plots import HALO, draw_layer, draw_section, typed

_COLOURS = ("#8c8c8c", "#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
_MOST_PANELS = 12  # of facies in one figure
_MOST_WELLS = 40


def _palette(zone: FaciesAssessment) -> list[Any]:
    count = len(zone.names)
    return list(_COLOURS[:count] if count <= len(_COLOURS) else colormaps["turbo"](np.linspace(0, 1, count)))


def _painted(zone: FaciesAssessment, codes: Array) -> tuple[Array, str, tuple[Any, Normalize]]:
    """Values, label and colours to draw with."""
    matches = codes[..., None] == zone.codes
    numbers = np.where(matches.any(axis=-1), matches.argmax(axis=-1), np.nan)
    return numbers, "", (ListedColormap(_palette(zone)), Normalize(-0.5, len(zone.names) - 0.5))


def legend_entries(zone: FaciesAssessment) -> list[Patch]:
    """Each facies' colour, name and code."""
    labels = (typed(f"{name} ({code})") for name, code in zip(zone.names, zone.codes, strict=True))
    return [Patch(color=colour, label=label) for colour, label in zip(_palette(zone), labels, strict=True)]


def _add_legend(figure: Figure, zone: FaciesAssessment) -> Figure:
    figure.legend(handles=legend_entries(zone), loc="outside lower center", ncols=4, frameon=False)
    return figure


def _panels(zone: FaciesAssessment, height: float, **options: Any) -> tuple[Figure, dict[int, Any]]:
    """One for each of the commonest facies, by its place in `zone.names`."""
    shares = zone.whole.expected.target + np.mean(zone.whole.found, axis=0)
    shown = sorted(int(n) for n in np.argsort(-shares)[:_MOST_PANELS] if shares[n])
    columns = min(max(len(shown), 2), 3)
    rows = -(-len(shown) // columns)
    figure = Figure((12.8, height * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for axes in panels[len(shown) :]:
        axes.set_axis_off()
    return figure, dict(zip(shown, panels, strict=False))


def draw_facies(axes: Any, zone: FaciesAssessment) -> None:
    """A map of the facies in the first realization."""
    assert zone.first is not None
    draw_layer(axes, zone, *_painted(zone, zone.first[1]))


def plot_facies_map(zone: FaciesAssessment) -> Figure:
    """The facies in a layer of the first realization, north up, with the wells."""
    assert zone.first is not None
    figure = Figure((6.4, 5.6), layout="constrained")
    draw_facies(axes := figure.subplots(), zone)
    axes.set_title(f"Layer {zone.sample.layer[2].start + 1}, realization {zone.first[0]}")
    return _add_legend(figure, zone)


def plot_facies_section(zone: FaciesAssessment) -> Figure:
    """The facies in a cross-section along I through the first realization, at true depth."""
    assert zone.first is not None
    figure = Figure((12.8, 3.4), layout="constrained")
    draw_section(figure.subplots(), zone, *_painted(zone, zone.first[2]))
    return _add_legend(figure, zone)


def plot_rule(zone: FaciesAssessment) -> Figure:
    """The rule at the zone's average proportions. With three Gaussian fields, slices along the third."""
    rule, colours = zone.truncation.rule, dict(zip(zone.names, _palette(zone), strict=True))
    boxes = [
        (item.facies, np.array([*box, (0, 1), (0, 1)][:3], float))
        for item, box in rule.boxes({name: np.array(own) for name, own in zone.truncation.shares.items()})
        if isinstance(item, Place) and all(high > low for low, high in box)
    ]
    cuts = np.unique(np.round([box[2] for _, box in boxes], 9))
    side = int(np.ceil(np.sqrt(len(cuts) - 1)))
    figure = Figure((6.4, 5.6), layout="constrained")
    figure.suptitle("The rule, at the zone's average proportions")
    for number, ends in enumerate(itertools.pairwise(cuts), 1):
        axes = figure.add_subplot(-(-(len(cuts) - 1) // side), side, number, aspect=1)
        for name, box in boxes:
            if box[2, 0] < np.mean(ends) < box[2, 1]:
                size = np.diff(box[:2]).ravel()
                axes.add_patch(
                    Rectangle(tuple(box[:2, 0]), *size, facecolor=colours[name], edgecolor="white")
                )
                axes.annotate(typed(name), box[:2].mean(axis=1), ha="center", va="center", path_effects=HALO)
        axes.set_xlabel("Field 1, as a probability")
        axes.set_ylabel("Field 2" if rule.fields > 1 else "")
        axes.yaxis.set_visible(rule.fields > 1)
        if rule.fields > 2:
            axes.set_title(f"Field 3 from {ends[0]:.2f} to {ends[1]:.2f}", fontsize=9)
    return figure


def plot_proportions(zone: FaciesAssessment) -> Figure:
    """Each facies' proportion by layer against the target, with the ensemble's 10 to 90 % band."""
    figure, panels = _panels(zone, 4.2, sharey=True)
    layers, parts = np.array(list(zone.layers)) + 1, zone.layers.values()
    found = np.array([part.found for part in parts])
    for n, axes in panels.items():
        colour = _palette(zone)[n]
        band = np.quantile(found[..., n], [0.1, 0.9], axis=1)
        axes.fill_betweenx(layers, *band, color=colour, alpha=0.25, lw=0, label="10 to 90 % of realizations")
        axes.plot(found[..., n].mean(axis=1), layers, "o", color=colour, label="ensemble mean")
        axes.plot([part.expected.target[n] for part in parts], layers, "k|-", label="target")
        if zone.data_values.size:
            axes.plot(
                [part.expected.value[n] for part in parts], layers, "k--", label="expected with the wells"
            )
        if zone.prior:
            before = [np.mean(part.found, axis=0)[n] for part in zone.prior.layers.values()]
            axes.plot(before, layers, "ks", markerfacecolor="none", label="prior")
        axes.set(title=typed(zone.names[n]), xlabel="Proportion", ylabel="Layer", xlim=(0, 1))
        axes.set_ylim(layers[-1] + 0.5, layers[0] - 0.5)
        axes.locator_params(axis="y", integer=True, min_n_ticks=1)
        if not figure.legends:
            figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def plot_probabilities(zone: FaciesAssessment) -> Figure:
    """Each facies' share of the realizations, in one layer."""
    figure, panels = _panels(zone, 4.0)
    for n, axes in panels.items():
        draw_layer(axes, zone, zone.probabilities[n], "Probability", ("viridis", Normalize(0, 1)))
        axes.set_title(typed(f"{zone.names[n]} in {zone.count} realizations"))
    return figure


def plot_wells(zone: FaciesAssessment) -> Figure:
    """The facies that the data give their cells. A cross marks a cell that some realization misses."""
    figure = Figure((12.8, 3.6), layout="constrained")
    axes, missed = figure.subplots(), zone.misses > 0
    origins = list(dict.fromkeys([*zone.data_origins[missed], *zone.data_origins]))[:_MOST_WELLS]
    numbers, _, (colours, norm) = _painted(zone, zone.data_values)
    for place, origin in enumerate(origins):
        own = zone.data_origins == origin
        layers = zone.data_cells[own, 2] + 1
        # The cells that one well has in a layer stand side by side.
        rank = np.zeros(len(layers))
        for layer, count in zip(*np.unique(layers, return_counts=True), strict=True):
            rank[layers == layer] = np.arange(count)
        width = 0.7 / np.bincount(layers)[layers]
        left = place - 0.35 + rank * width
        axes.barh(layers, width, 1, left, color=colours(norm(numbers[own])))
        axes.plot((left + width / 2)[missed[own]], layers[missed[own]], "kx", path_effects=HALO)
    labels = [typed(origin.well or origin) for origin in origins]
    axes.set_xticks(range(len(origins)), labels, rotation=90 * (len(origins) > 12))
    axes.set(
        ylabel="Layer", title=f"{np.sum(~missed):,} of {missed.size:,} data cells hold in every realization"
    )
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)
    axes.invert_yaxis()
    return _add_legend(figure, zone)
