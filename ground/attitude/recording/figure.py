"""A recording's rates, what was taken for rest, and how well the fit reconciles its two sensors."""

import math

import numpy as np
from matplotlib.figure import Figure

from ground.attitude.recording.motion import Motion
from ground.attitude.recording.rest import Rest
from ground.attitude.recording.samples import Recording
from ground.plots.run import MAX_POINTS
from ground.plots.style import COLOURS, GUIDE_COLOUR, add_legend, stacked_figure


def draw(recording: Recording, rest: Rest, motion: Motion | None, title: str) -> Figure:
    figure, panels = stacked_figure(f"{title}: the gyro at rest and in motion", 3 if motion else 2)
    some = slice(None, None, math.ceil(len(recording.time_s) / MAX_POINTS))
    time_s, rates_deg_s = recording.time_s[some], np.degrees(recording.rate_rad_s[some])
    at_rest = np.where(rest.still[some, None], rates_deg_s - np.degrees(rest.bias_rad_s), math.nan)
    panels[0].plot(time_s, rates_deg_s, lw=0.7, label=["x", "y", "z"])
    panels[0].set_ylabel("reading (°/s)")
    panels[1].plot(time_s, at_rest, lw=0.5, label=["x", "y", "z"])
    panels[1].set_ylabel("at rest, less bias (°/s)")
    if motion:
        for miss_rad, colour, label in (
            (motion.raw_miss_rad, GUIDE_COLOUR, "as recorded"),
            (motion.miss_rad, COLOURS[2], "after the fit"),
        ):
            panels[2].plot(motion.time_s, np.degrees(miss_rad), ".", ms=2, c=colour, label=label)
        panels[2].set_yscale("log")
        panels[2].set_ylabel("gyro less attitude,\nover 2 s (°)")
    for panel in panels:
        add_legend(panel)
    return figure
