"""Draws each swing against the fitted model, a column for each."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from flight.maths.arrays import Array
from flight.maths.vectors import Vec3
from ground.balance.findings import Findings
from ground.balance.fit import fitted_bias_rad_s
from ground.balance.swing import Swing
from ground.identify.plot import draw_rates
from ground.plots.style import (
    AXIS_COLOURS,
    GUIDE_COLOUR,
    PAGE_WIDTH_IN,
    add_legend,
    stacked_columns,
)

_ENDINGS = {"end": "", "pedestal": ", until it nears the pedestal", "touch": ", until a touch"}
#: How much of what followed the fitted part is shown, so that what ended it can be seen.
_AFTER_S = 30.0


def draw(found: Findings, title: str) -> Figure:
    count = len(found.swings)
    figure, columns = stacked_columns(
        title, 5, [1.0] * count, max(PAGE_WIDTH_IN, 1.0 + 4.0 * count)
    )
    for index, (swing, trace) in enumerate(zip(found.swings, found.fit.traces, strict=True)):
        tilts, *rates, residuals = columns[index]
        draw_rates(trace, rates, residuals)
        times_s, pitch_deg, roll_deg = _tilts_deg(swing, fitted_bias_rad_s(found.fit, index))
        tilts.plot(times_s, pitch_deg, color=AXIS_COLOURS["pitch"], label="pitch")
        tilts.plot(times_s, roll_deg, color=AXIS_COLOURS["roll"], label="roll")
        fitted_s = trace.experiment.times_s[[0, -1]]
        tilts.axvspan(*fitted_s, color=GUIDE_COLOUR, alpha=0.12, linewidth=0, label="fitted")
        tilts.set_ylabel("tilt, by the gyro (°)")
        tilts.set_title(f"swing {index + 1}{_ENDINGS[swing.ending]}", fontsize="medium")
    for panel in columns[-1]:
        add_legend(panel)
    return figure


def _tilts_deg(swing: Swing, bias_rad_s: Vec3) -> tuple[Array, Array, Array]:
    """Times, pitch and roll."""
    times_s = swing.whole.times_s
    first_s, last_s = times_s[[swing.first, swing.last]]
    shown = times_s <= last_s + min(_AFTER_S, 0.5 * (last_s - first_s))
    x, y, z = replace(swing.whole, bias_rad_s=bias_rad_s).downs()[shown].T
    roll_rad = np.unwrap(np.arctan2(-y, -z))
    return times_s[shown], np.degrees(np.arcsin(x.clip(-1.0, 1.0))), np.degrees(roll_rad)
