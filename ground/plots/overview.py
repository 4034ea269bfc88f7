"""The thesis's panels: attitude, thrust, wheels and energy."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from config.vehicle import AXES, RAD_S_PER_RPM
from ground.plots.run import Run
from ground.plots.style import AXIS_COLOURS, GUIDE_COLOUR, add_legend, stacked_figure
from ground.slew import SETTLING_BAND


def draw(run: Run) -> Figure:
    settings = run.settings
    wanted: list[tuple[Callable[[Axes, Run], None], object]] = [
        (_attitude, True),
        (_error, run.slew),
        (_rates, True),
        (_thrust, settings.thrusters),
        (_wheels, settings.wheels),
        (_gimbals, settings.gimbals),
        (_energy, "law_switch_energy" in run.series),
    ]
    painters = [painter for painter, applies in wanted if applies]
    figure, panels = stacked_figure(f"{run.title}: {_headline(run)}", len(painters))
    for painter, panel in zip(painters, panels, strict=True):
        painter(panel, run)
        for event in run.events:
            if event.severity == "fault":
                label = event.data.get("check", "fault") if painter is _attitude else None
                panel.axvline(event.time_s, color="red", linewidth=1, label=label)
        add_legend(panel)
    return figure


def _headline(run: Run) -> str:
    settling_s = run.score.settling_time_s
    settled = "never settles" if settling_s is None else f"settles in {settling_s:.2f} s"
    return f"{settled if run.slew else 'no slew'}, {run.score.thrust_time_s:.2f} s of thrust"


def _broken_at_wraps(angles_deg: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.abs(np.diff(angles_deg, prepend=angles_deg[0])) > 180, np.nan, angles_deg)


def _attitude(panel: Axes, run: Run) -> None:
    series, time_s = run.series, run.series["time_s"]
    for axis, colour in reversed(AXIS_COLOURS.items()):
        believed = series[f"{axis}_deg"]
        angle = series.get(f"true_{axis}_deg", believed)
        panel.plot(time_s, _broken_at_wraps(angle), color=colour, label=axis)
        if np.max(np.abs((believed - angle + 180) % 360 - 180)) > 0.5:
            style = {"linestyle": ":", "label": f"{axis}, believed"}
            panel.plot(time_s, _broken_at_wraps(believed), color=colour, **style)  # type: ignore[arg-type]
        target = series.get(f"target_{axis}_deg")
        if target is None or axis not in run.settings.body.driven_axes:
            continue
        target = _broken_at_wraps(target)
        panel.plot(time_s, target, color=colour, linestyle="--", linewidth=0.8)
        if run.slew:
            band = SETTLING_BAND * math.degrees(run.slew.size_rad)
            after = list(time_s >= run.slew.start_s)
            panel.fill_between(
                time_s, target - band, target + band, after, color=colour, alpha=0.15
            )
    panel.set_ylabel("attitude (°)\nwith 5% band")


def _error(panel: Axes, run: Run) -> None:
    assert run.slew
    error_deg = np.maximum(run.series["scored_error_deg"], 1e-6)
    error_deg[run.series["time_s"] < run.slew.start_s] = np.nan
    panel.semilogy(run.series["time_s"], error_deg, color="black")
    if band_deg := SETTLING_BAND * math.degrees(run.slew.size_rad):
        panel.axhline(band_deg, color=GUIDE_COLOUR, linestyle="--", linewidth=0.8, label="5% band")
    if run.slew.settled_at_s is not None:
        panel.axvline(run.slew.settled_at_s, color=GUIDE_COLOUR, linestyle=":", label="settled")
    panel.set_ylabel("error (°)")


def _rates(panel: Axes, run: Run) -> None:
    for axis, rate in (run.columns("true_rate_rad_s_") or run.columns("rate_rad_s_")).items():
        panel.plot(run.series["time_s"], np.degrees(rate), color=AXIS_COLOURS[axis], label=axis)
    panel.set_ylabel("body rate (°/s)")


def _thrust(panel: Axes, run: Run) -> None:
    thrusters = run.settings.thrusters
    assert thrusters
    for axis, bank in zip(AXES, thrusters.by_axis, strict=True):
        if bank:
            valves = run.series[f"valves_{axis}"]
            force_n = valves * thrusters.force_per_valve_n
            force_n[valves < 0] *= bank.minus_strength
            time_s, colour = run.series["time_s"], AXIS_COLOURS[axis]
            panel.step(time_s, force_n, where="post", color=colour, linewidth=0.7, label=axis)
    panel.set_ylabel("nominal\nthrust (N)")


def _wheels(panel: Axes, run: Run) -> None:
    for number, speed in run.columns("wheel_speeds_rad_s_").items():
        panel.plot(run.series["time_s"], speed / RAD_S_PER_RPM, label=f"wheel {number}")
    panel.set_ylabel("wheels (rpm)")


def _gimbals(panel: Axes, run: Run) -> None:
    for number, angle in run.columns("gimbal_angles_rad_").items():
        panel.plot(run.series["time_s"], np.degrees(angle), label=f"gimbal {number}")
    panel.set_ylabel("gimbals (°)")


def _energy(panel: Axes, run: Run) -> None:
    energy = np.maximum(run.series["law_switch_energy"], 1e-9)
    panel.semilogy(run.series["time_s"], energy, color="black")
    law = run.settings.law
    if level := law.get(law["name"], {}).get("switch_energy"):
        panel.axhline(
            level, color=GUIDE_COLOUR, linestyle="--", linewidth=0.8, label="switch level"
        )
    panel.set_ylabel("switch energy")
