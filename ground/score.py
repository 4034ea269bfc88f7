"""Scores a run as the thesis does: on the truth if it is simulated, else on the estimate."""

import math

from msgspec import Struct

from config.settings import Settings
from flight.loop import TickRecord
from flight.maths.rotations import IDENTITY, Quat, pointing_error
from flight.maths.vectors import Vec3, dot, largest, unit
from flight.protocol.declaration import Notice
from flight.protocol.events import CommandRefused, ManoeuvreStarted

SETTLING_BAND = 0.05
_HOLDING_COMMANDS = ("hold", "park")
_NO_SLEW_RAD = 1e-6


class Score(Struct, frozen=True):
    #: From the last slew command until the error stays within 5% of the slew. None if never.
    settling_time_s: float | None
    thrust_time_s: float
    overshoot_pct: float
    #: About the driven axes. None if there was never a target.
    final_error_deg: float | None
    final_quaternion_xyzw: Quat
    max_body_rate_rad_s: float
    max_wheel_speed_rad_s: float
    duration_s: float
    #: The text of each refusal and fault, up to a limit.
    problems: tuple[str, ...]


class Slew:
    """The progress of one slew."""

    def __init__(self, start_s: float, error_rad: Vec3) -> None:
        self.start_s = start_s
        self.size_rad = math.hypot(*error_rad)
        self._band_rad = max(SETTLING_BAND * self.size_rad, _NO_SLEW_RAD)
        self.settled_at_s: float | None = None
        self.overshoot_rad = 0.0
        self._direction: Vec3 | None = None

    def add(self, time_s: float, error_rad: Vec3) -> None:
        size_rad = math.hypot(*error_rad)
        if size_rad > self._band_rad:
            self.settled_at_s = None
        elif self.settled_at_s is None:
            self.settled_at_s = time_s
        if self._direction:
            self.overshoot_rad = max(self.overshoot_rad, -dot(error_rad, self._direction))
        elif _NO_SLEW_RAD < size_rad < 0.9 * self.size_rad:
            # Taken once under way, since a half turn may set off in either direction.
            self._direction = unit(error_rad)


class Scorer:
    """A listener of the loop, or of a log."""

    _MAX_PROBLEMS = 20

    def __init__(self, settings: Settings) -> None:
        self._mask = settings.body.driven_mask
        self._attitude = IDENTITY
        self._target: Quat | None = None
        self._following = True
        self._max_rate = self._max_wheel_speed = self._time_s = self._thrust_time_s = 0.0
        self._problems: list[str] = []
        self.slew: Slew | None = None
        self.error_rad: Vec3 | None = None

    def __call__(self, record: TickRecord) -> None:
        telemetry = record.output.telemetry
        state = record.truth or telemetry
        self._attitude = state.quaternion_xyzw
        self._time_s, self._thrust_time_s = telemetry.time_s, telemetry.thrust_time_s
        if (rate := largest(state.rate_rad_s)) > self._max_rate:
            self._max_rate = rate
        if (speed := largest(state.wheel_speeds_rad_s)) > self._max_wheel_speed:
            self._max_wheel_speed = speed

        slew_started = False
        for event in record.output.events:
            slew_started |= self._note(event)
        if self._following and telemetry.target_xyzw:
            self._target = telemetry.target_xyzw
        if self._target:
            self.error_rad = pointing_error(self._attitude, self._target, self._mask)
            if slew_started:
                self.slew = Slew(self._time_s, self.error_rad)
            if self.slew:
                self.slew.add(self._time_s, self.error_rad)

    def score(self) -> Score:
        slew, error_rad = self.slew, self.error_rad
        settling_time_s, overshoot_pct = None, 0.0
        if slew and slew.settled_at_s is not None:
            settling_time_s = round(slew.settled_at_s - slew.start_s, 9)
        if slew and slew.overshoot_rad:
            overshoot_pct = 100.0 * slew.overshoot_rad / slew.size_rad
        return Score(
            settling_time_s=settling_time_s,
            thrust_time_s=round(self._thrust_time_s, 9),
            overshoot_pct=overshoot_pct,
            final_error_deg=math.degrees(math.hypot(*error_rad)) if error_rad else None,
            final_quaternion_xyzw=self._attitude,
            max_body_rate_rad_s=self._max_rate,
            max_wheel_speed_rad_s=self._max_wheel_speed,
            duration_s=self._time_s,
            problems=tuple(self._problems),
        )

    def _note(self, event: Notice) -> bool:
        """Take in an event, and return whether it starts a slew."""
        is_problem = event.severity == "fault" or event.is_a(CommandRefused)
        if is_problem and len(self._problems) < self._MAX_PROBLEMS:
            self._problems.append(f"at {event.time_s:.2f} s: {event.text}")
        if not event.is_a(ManoeuvreStarted):
            return False
        is_slew = event.data["command"] not in _HOLDING_COMMANDS
        # A hold that interrupts a slew does not move the target that the slew is judged by.
        self._following = is_slew or self.slew is None
        return is_slew
