"""The Kalman filter's errors against the uncertainty that it reported."""

import numpy as np
from matplotlib.figure import Figure

from config.vehicle import AXES
from flight.maths.rotations import from_euler, rotation_between
from ground.plots.run import Run
from ground.plots.style import AXIS_COLOURS, PAGE_WIDTH_IN, add_legend, stacked_figure


def draw(run: Run) -> Figure | None:
    sigmas = run.columns("estimator_attitude_sigma_deg_")
    if not sigmas:
        return None
    series, times_s = run.series, run.series["time_s"]
    errors_deg = None
    if "true_quaternion_x" in series:
        believed = np.array([series[f"quaternion_{part}"] for part in "xyzw"]).T.tolist()
        # What is scored is the truth in flight's reference, which `zero` moves.
        angles = (np.radians(series[f"scored_{axis}_deg"]) for axis in reversed(AXES))
        true = map(from_euler, *angles)
        errors_deg = np.degrees(list(map(rotation_between, believed, true)))

    figure, (*panels, bias) = stacked_figure(f"{run.title}: the filter", 4, PAGE_WIDTH_IN)
    for i, panel in zip((2, 1, 0), panels, strict=True):
        axis, colour = AXES[i], AXIS_COLOURS[AXES[i]]
        bound = 3.0 * sigmas[axis]
        panel.fill_between(times_s, -bound, bound, color=colour, alpha=0.15, label="3σ, reported")
        if errors_deg is not None:
            panel.plot(times_s, errors_deg[:, i], color=colour, linewidth=0.9, label="true error")
        # The start may be far less sure than the rest.
        if limit := 1.3 * np.nanmax(bound[len(bound) // 4 :]):
            panel.set_ylim(-limit, limit)
        panel.set_ylabel(f"error about\n{axis} (°)")
        bias.plot(times_s, series[f"estimator_bias_deg_s_{axis}"], color=colour, label=axis)
    bias.set_ylabel("gyro bias (°/s)")
    for panel in figure.axes:
        add_legend(panel)
    return figure
