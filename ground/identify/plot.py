"""Draws the run against the fitted model."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from config.vehicle import AXES, RAD_S_PER_RPM
from ground.identify.solver import Trace
from ground.plots.style import AXIS_COLOURS, GUIDE_COLOUR, add_legend, stacked_figure


def draw(trace: Trace, title: str) -> Figure:
    experiment = trace.experiment
    times_s = experiment.times_s
    open_valves = np.diff(experiment.valve_seconds @ (1, -1), axis=0) / np.diff(times_s)[:, None]

    figure, (*rates, residuals, valves, wheels) = stacked_figure(title, 6)
    draw_rates(trace, rates, residuals)
    for axis, opened in zip(AXES, open_valves.T, strict=True):
        if opened.any():
            valves.stairs(opened, times_s, color=AXIS_COLOURS[axis], label=axis)
    valves.set_ylabel("valves open")
    for number, speeds in enumerate(experiment.wheel_speeds_rad_s.T, 1):
        wheels.plot(times_s, speeds / RAD_S_PER_RPM, label=f"wheel {number}")
    wheels.set_ylabel("wheels (rpm)")
    for panel in figure.axes:
        add_legend(panel)
    return figure


def draw_rates(trace: Trace, rates: Sequence[Axes], residuals: Axes) -> None:
    """The gyro and the model in yaw, pitch and roll, a panel each, and their differences."""
    middles_s = trace.experiment.middles_s
    measured, modelled = np.degrees(trace.experiment.rates_rad_s), np.degrees(trace.modelled_rad_s)
    for i, panel in zip((2, 1, 0), rates, strict=True):
        axis, colour = AXES[i], AXIS_COLOURS[AXES[i]]
        panel.plot(middles_s, measured[:, i], ".", color=colour, markersize=3, label="gyro")
        panel.plot(middles_s, modelled[:, i], color="black", linewidth=0.9, label="model")
        panel.set_ylabel(f"{axis} rate (°/s)")
        error = measured[:, i] - modelled[:, i]
        residuals.plot(middles_s, error, color=colour, linewidth=0.5, alpha=0.7, label=axis)
    residuals.axhline(0.0, color=GUIDE_COLOUR, linewidth=0.8)
    residuals.set_ylabel("gyro less model (°/s)")
