"""How near control moment gyros came to a singularity, and what it cost."""

import numpy as np
from matplotlib.figure import Figure

from ground.plots.run import Run
from ground.plots.style import AXIS_COLOURS, GUIDE_COLOUR, PAGE_WIDTH_IN, add_legend, stacked_figure

_LEAST_SCALE_N_M = 1e-6  # so that rounding is not drawn as an error


def draw(run: Run) -> Figure | None:
    series, allocator = run.series, run.settings.allocator
    if "allocator_determinant" not in series:
        return None
    time_s = series["time_s"]
    figure, panels = stacked_figure(f"{run.title}: {allocator['name']} steering", 4, PAGE_WIDTH_IN)
    determinant, rates, error, momentum = panels

    determinant.semilogy(time_s, np.maximum(series["allocator_determinant"], 1e-9), color="black")
    if level := allocator[allocator["name"]].get("hold_determinant"):
        determinant.axhline(level, color=GUIDE_COLOUR, linestyle="--", label="hold level")
    determinant.set_ylabel("det(CCᵀ)")

    for number, rate in run.columns("commanded_gimbal_rates_rad_s_").items():
        rates.plot(time_s, rate, linewidth=0.9, label=f"gimbal {number}")
    rates.set_ylabel("gimbal rate\n(rad/s)")

    error.plot(time_s, series["allocator_torque_error_n_m"], color="black", linewidth=0.9)
    error.set_ylim(top=max(error.get_ylim()[1], _LEAST_SCALE_N_M))
    error.set_ylim(bottom=-0.05 * error.get_ylim()[1])
    error.set_ylabel("torque error\n(N m)")

    for axis, stored in run.columns("allocator_momentum_n_m_s_").items():
        momentum.plot(time_s, stored, color=AXIS_COLOURS[axis], label=axis)
    momentum.set_ylabel("rotors' momentum\n(N m s)")

    for panel in panels:
        add_legend(panel)
    return figure
