"""Draws the run against the fitted model."""

import numpy as np
from matplotlib.figure import Figure

from config.vehicle import AXES, RAD_S_PER_RPM
from ground.identify.fit import Fit
from ground.plots.style import AXIS_COLOURS, GUIDE_COLOUR, add_legend, stacked_figure


def draw(fit: Fit, title: str) -> Figure:
    experiment = fit.experiment
    times_s = experiment.times_s
    middles_s = 0.5 * (times_s[:-1] + times_s[1:])
    measured = np.degrees(np.where(fit.used, experiment.rates_rad_s, np.nan))
    modelled = np.degrees(fit.modelled_rad_s)
    open_valves = np.diff(experiment.valve_seconds @ (1, -1), axis=0) / np.diff(times_s)[:, None]

    figure, (*rates, residuals, valves, wheels) = stacked_figure(title, 6)
    for i, panel in zip((2, 1, 0), rates, strict=True):
        axis, colour = AXES[i], AXIS_COLOURS[AXES[i]]
        panel.plot(middles_s, measured[:, i], ".", color=colour, markersize=2, label="gyro")
        panel.plot(middles_s, modelled[:, i], color="black", linewidth=0.9, label="model")
        panel.set_ylabel(f"{axis} rate (°/s)")
        error = measured[:, i] - modelled[:, i]
        residuals.plot(middles_s, error, color=colour, linewidth=0.5, alpha=0.7, label=axis)
        if open_valves[:, i].any():
            valves.stairs(open_valves[:, i], times_s, color=colour, label=axis)
    residuals.axhline(0.0, color=GUIDE_COLOUR, linewidth=0.8)
    residuals.set_ylabel("gyro less model (°/s)")
    valves.set_ylabel("valves open")
    for number, speeds in enumerate(experiment.wheel_speeds_rad_s.T, 1):
        wheels.plot(times_s, speeds / RAD_S_PER_RPM, label=f"wheel {number}")
    wheels.set_ylabel("wheels (rpm)")
    for panel in figure.axes:
        add_legend(panel)
    return figure
