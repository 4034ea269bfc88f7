"""Prints the result of a run."""

from pathlib import Path

import msgspec

from ground.score import Score
from tools.terminal.output import show, show_json


def show_summary(score: Score, log: Path, *, as_json: bool) -> None:
    if as_json:
        show_json(msgspec.to_builtins(score) | {"log": str(log.resolve())})
        return
    for label, value, form in (
        ("settling time", score.settling_time_s, "{:.2f} s"),
        ("thrust time", score.thrust_time_s, "{:.2f} s"),
        ("overshoot", score.overshoot_pct, "{:.1f} %"),
        ("final error", score.final_error_deg, "{:.4f}°"),
        ("peak body rate", score.max_body_rate_rad_s, "{:.4g} rad/s"),
        ("peak wheel speed", score.max_wheel_speed_rad_s, "{:.4g} rad/s"),
        ("duration", score.duration_s, "{:.2f} s"),
        ("log", log, "{}"),
    ):
        show(f"{label:18}{'none' if value is None else form.format(value)}")
