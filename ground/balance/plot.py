"""Draws each swing against the fitted model, a column for each."""

import numpy as np
from matplotlib.figure import Figure

from flight.maths.arrays import Array
from ground.balance.findings import Findings
from ground.balance.swing import Swing
from ground.identify.plot import draw_rates
from ground.plots.style import AXIS_COLOURS, GUIDE_COLOUR, add_legend

_ENDINGS = {"end": "", "pedestal": ", until it nears the pedestal", "touch": ", until a touch"}
#: How much of what followed the fitted part is shown, so that what ended it can be seen.
_AFTER_S = 30.0


def draw(found: Findings, title: str) -> Figure:
    count = len(found.swings)
    figure = Figure(figsize=(max(10.0, 1.0 + 4.5 * count), 9.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    columns = figure.subplots(5, count, sharex="col", squeeze=False).T
    for number, (swing, trace) in enumerate(zip(found.swings, found.fit.traces, strict=True), 1):
        tilts, *rates, residuals = panels = columns[number - 1]
        draw_rates(trace, rates, residuals)
        times_s, pitch_deg, roll_deg = _tilts_deg(swing)
        tilts.plot(times_s, pitch_deg, color=AXIS_COLOURS["pitch"], label="pitch")
        tilts.plot(times_s, roll_deg, color=AXIS_COLOURS["roll"], label="roll")
        fitted_s = trace.experiment.times_s[[0, -1]]
        tilts.axvspan(*fitted_s, color=GUIDE_COLOUR, alpha=0.12, linewidth=0, label="fitted")
        tilts.set_ylabel("tilt, by the gyro (°)")
        tilts.set_title(f"swing {number}{_ENDINGS[swing.ending]}", fontsize="medium")
        residuals.set_xlabel("time (s)")
        for panel in panels:
            panel.grid(alpha=0.25)
            panel.margins(x=0)
            panel.spines[["top", "right"]].set_visible(False)
            if number == count:
                add_legend(panel)
    return figure


def _tilts_deg(swing: Swing) -> tuple[Array, Array, Array]:
    """Times, pitch and roll."""
    times_s = swing.whole.times_s
    first_s, last_s = times_s[[swing.first, swing.last]]
    shown = times_s <= last_s + min(_AFTER_S, 0.5 * (last_s - first_s))
    x, y, z = swing.whole.downs()[shown].T
    roll_rad = np.unwrap(np.arctan2(-y, -z))
    return times_s[shown], np.degrees(np.arcsin(x.clip(-1.0, 1.0))), np.degrees(roll_rad)
