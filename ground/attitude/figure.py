"""The definitive attitude against the on-board one, with the residuals and the gyro's bias."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from config.optics import RAD_PER_ARCSEC
from config.vehicle import AXES
from ground.attitude.batch import Solution
from ground.plots.run import MAX_POINTS
from ground.plots.style import AXIS_COLOURS, GUIDE_COLOUR, add_legend, stacked_figure

#: This share of the ticks sets the scale, so that the filter's start does not flatten the rest.
_SHOWN_PCT = 95


def draw(solution: Solution, title: str) -> Figure:
    figure, panels = stacked_figure(f"{title}: differences from the definitive attitude", 5)
    _draw_differences(panels[:3], solution)
    _draw_residuals(panels[3], solution)
    _draw_bias(panels[4], solution)
    for panel in panels:
        add_legend(panel)
    return figure


def _thinned(count: int) -> slice:
    return slice(None, None, max(1, math.ceil(count / MAX_POINTS)))


def _draw_differences(panels: list[Axes], solution: Solution) -> None:
    arc, some = solution.arc, _thinned(len(solution.arc.time_s))
    time_s, bands = arc.time_s[some], 3.0 * solution.sigma[some] / RAD_PER_ARCSEC
    onboard = solution.error_rad(arc.onboard_xyzw)[some] / RAD_PER_ARCSEC
    truth = None if arc.true_xyzw is None else solution.error_rad(arc.true_xyzw)[some]
    for i, (axis, panel) in enumerate(zip(AXES, panels, strict=True)):
        band = bands[:, i]
        panel.fill_between(time_s, -band, band, color=GUIDE_COLOUR, alpha=0.2, lw=0, label="3σ")
        panel.plot(time_s, onboard[:, i], color=AXIS_COLOURS[axis], lw=1, label="on board")
        if truth is not None:
            panel.plot(time_s, truth[:, i] / RAD_PER_ARCSEC, color="black", lw=0.7, label="truth")
        reach = 1.5 * np.percentile(np.maximum(np.abs(onboard[:, i]), band), _SHOWN_PCT)
        panel.set_ylim(-reach, reach)
        panel.set_ylabel(f"{axis} (arcsec)")


def _draw_residuals(panel: Axes, solution: Solution) -> None:
    arc, used = solution.arc, solution.used
    time_s = arc.time_s[arc.measured.tick]
    size = np.linalg.norm(solution.residuals.turn_rad, axis=1) / RAD_PER_ARCSEC
    for number, sensor in enumerate(arc.sensors):
        rows = np.flatnonzero(used & (arc.measured.sensor == number))
        rows = rows[_thinned(len(rows))]
        panel.plot(time_s[rows], size[rows], ".", ms=3, label=" " + sensor.name.replace("$", r"\$"))
    if not used.all():
        panel.plot(time_s[~used], size[~used], "x", ms=4, color="black", label="rejected")
        linear_arcsec = 10.0 ** round(math.log10(1.0 + size[used].max()))
        panel.set_yscale("symlog", linthresh=linear_arcsec, linscale=2)
    panel.set_ylim(bottom=0.0)
    panel.set_ylabel("residual (arcsec)")


def _draw_bias(panel: Axes, solution: Solution) -> None:
    arc, some = solution.arc, _thinned(len(solution.arc.time_s))
    for i, axis in enumerate(AXES):
        bias_deg_s = np.degrees(solution.bias_rad_s[some, i])
        panel.plot(arc.time_s[some], bias_deg_s, color=AXIS_COLOURS[axis], label=axis)
    if arc.true_bias_rad_s is not None:
        lines = panel.plot(arc.time_s[some], np.degrees(arc.true_bias_rad_s[some]), "k:", lw=0.8)
        lines[0].set_label("truth")
    panel.set_ylabel("gyro bias (°/s)")
