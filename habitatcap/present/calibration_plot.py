"""Spawner density against gradient, with fitted curves (after Parken et al. 2002, Figure 10)."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from habitatcap.capacity.biostandards.biostandard import SCALES, Scale
from habitatcap.capacity.biostandards.calibrate import Calibration, RiverCalibration
from habitatcap.errors import InputError
from habitatcap.present.figures import BLUE, GREY

MOST_RIVERS = 48
_UNITS = {"linear": "Spawners per km", "area": "Spawners per m²"}


def plot_calibration(calibration: Calibration) -> Figure:
    """A panel for each river and scale: its strata, its mean density, and its curve if kept."""
    if len(calibration.rivers) > MOST_RIVERS:
        raise InputError(f"A plot holds up to {MOST_RIVERS} rivers. Choose one with `river`.")
    panels = [
        (name, river, scale)
        for name, river in calibration.rivers.items()
        for scale in SCALES
        if river.biostandard.on(scale)
    ]
    columns = min(len(panels), 4)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.1 * rows + 0.4), layout="constrained")
    for position, panel in enumerate(panels, start=1):
        _draw(figure.add_subplot(rows, columns, position), *panel)
    keys = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for pairs in keys for handle, label in pairs}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw(axes: Axes, name: str, river: RiverCalibration, scale: Scale) -> None:
    measures, fit = river.biostandard.on(scale), river.fits.get(scale)
    assert measures
    percent = river.strata["gradient"] * 100
    axes.plot(percent, river.strata[scale], "o", color=GREY, ms=5, clip_on=False, label="Stratum")
    axes.axhline(measures.density, color=GREY, ls="--", lw=1, label="Density biostandard")
    if curve := measures.curve:
        gradient = np.linspace(curve.min_gradient, curve.max_gradient, 300)
        axes.plot(gradient * 100, curve(gradient), color=BLUE, label="Suitability curve")
    verdict = f"R² {fit.r_squared:.2f}" if fit and curve else "no curve" if fit else river.verdict
    axes.set_title(f"{name}: {verdict}", loc="left", fontsize=10, parse_math=False)
    axes.set(xlabel="Gradient (%)", ylabel=_UNITS[scale])
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
