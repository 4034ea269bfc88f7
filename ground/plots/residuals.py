"""A run beside its model, and what is left between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from config.vehicle import RAD_S_PER_RPM
from flight.maths.arrays import Array
from ground.plots.marks import mark
from ground.plots.panels import broken_at_wraps, moving_axes, wrapped_deg
from ground.plots.run import Run
from ground.plots.style import AXIS_COLOURS, COLOURS, add_legend, stacked_columns

_COLUMN_IN = 2.6
_RIG: dict[str, Any] = {"linewidth": 2.2, "alpha": 0.5}
_MODEL: dict[str, Any] = {"linewidth": 1.0, "linestyle": "--"}


@dataclass(frozen=True)
class Pair:
    """One channel of the rig and of the model, at the rig's times."""

    quantity: str
    unit: str
    #: The axis or the device.
    part: str
    rig: Array
    model: Array

    @property
    def residual(self) -> Array:
        difference = self.rig - self.model
        return wrapped_deg(difference) if self.quantity == "attitude" else difference


def pair_up(rig: Run, model: Run) -> list[Pair]:
    axes = list(dict.fromkeys(moving_axes(rig) + moving_axes(model)))
    modelled, pairs = _channels(model, axes), []
    for key, values in _channels(rig, axes).items():
        if key in modelled:
            is_attitude = key[0] == "attitude"
            smooth = np.unwrap(modelled[key], period=360.0) if is_attitude else modelled[key]
            at_rig = np.interp(rig.series["time_s"], model.series["time_s"], smooth, right=np.nan)
            pairs.append(Pair(*key, values, wrapped_deg(at_rig) if is_attitude else at_rig))
    return pairs


def draw(rig: Run, pairs: list[Pair], title: str) -> Figure:
    quantities = list(dict.fromkeys(pair.quantity for pair in pairs))
    figure, (both, residuals) = stacked_columns(title, len(quantities), (1.0, 1.0))
    time_s = rig.series["time_s"]
    for quantity, left, right in zip(quantities, both, residuals, strict=True):
        for index, pair in enumerate(each for each in pairs if each.quantity == quantity):
            colour = AXIS_COLOURS.get(
                pair.part, COLOURS[index % len(COLOURS)] if pair.part else "black"
            )
            for values, style in ((pair.rig, _RIG), (pair.model, _MODEL)):
                shown = broken_at_wraps(values) if quantity == "attitude" else values
                left.plot(time_s, shown, color=colour, **style)
            right.plot(time_s, pair.residual, color=colour, linewidth=0.9, label=pair.part)
            left.set_ylabel(f"{quantity} ({pair.unit})")
            right.set_ylabel(f"rig − model ({pair.unit})")  # noqa: RUF001 (a minus sign)
        add_legend(right)
    mark(both, rig, _COLUMN_IN)
    keys = [Line2D([], [], color="black", **style) for style in (_RIG, _MODEL)]
    figure.legend(keys, ["rig", "model"], loc="outside lower center", ncols=2, frameon=False)
    return figure


def _channels(run: Run, axes: list[str]) -> dict[tuple[str, str, str], Array]:
    rates = run.best("rate_rad_s_")
    found = {("attitude", "°", axis): run.series[f"scored_{axis}_deg"] for axis in axes}
    found |= {("body rate", "°/s", axis): np.degrees(rates[axis]) for axis in axes}
    if run.settings.thrusters:
        found["thrust time", "s", ""] = run.series["scored_thrust_time_s"]
    for number, speed in run.columns("wheel_speeds_rad_s_").items():
        found["wheel speed", "rpm", f"wheel {number}"] = speed / RAD_S_PER_RPM
    for number, angle in run.columns("gimbal_angles_rad_").items():
        found["gimbal angle", "°", f"gimbal {number}"] = np.degrees(angle)
    return found
