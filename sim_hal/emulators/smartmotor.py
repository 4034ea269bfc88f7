"""A SmartMotor's command interpreter, trajectory generator and status word."""

import math
import re
from collections.abc import Callable
from functools import partial

_BROADCAST = 0
_TERMINATORS = b" \r\n"
_MAX_COMMAND_BYTES = 64
_GAINS = ("KP=", "KI=", "KD=", "KL=", "KS=", "KV=", "KA=", "KG=")
_CATCH_UP_S = 0.1  # assumed: the time constant in which the servo works off a position error


def _int32(value: float) -> int:
    return (round(value) + 0x8000_0000) % 0x1_0000_0000 - 0x8000_0000


class Motor:
    """What both generations share. Positions are in counts, and speeds in counts a second.

    Assumed, for want of a source: a shaft coasts when the servo is off, and `G` takes it up from
    its present speed.
    """

    period_10ns: int
    usual_counts_per_rev: int
    version: str

    def __init__(self, counts_per_rev: int, position: int, max_baud: int) -> None:
        self.counts_per_rev = counts_per_rev
        self._max_baud = max_baud
        self.baud = 9600
        self.address = 0
        self.echo = self.deaf = self._asleep = False
        self._selected = True
        self._typed = bytearray()

        self.position = float(position)
        self.shaft_speed = self.trajectory_speed = 0.0
        #: How long ago `position` was true.
        self.position_age_s = 0.0
        self.servo_on = self._velocity_mode = False
        self._position_error = self._bad_syntax = False
        self._next_target = self._next_ramp = 0
        self._target = self._ramp = self._lag = 0.0
        self._lag_limit = 1000
        self._overcurrent = self._limit_seen = False
        #: Those in force. They are only recorded: `[sim.wheels]` says how the shaft follows.
        self.gains: dict[str, int] = {}
        self._next_gains: dict[str, int] = {}

        self._actions: dict[str, Callable[[], object]] = {
            "ECHO": lambda: setattr(self, "echo", True),
            "ECHO_OFF": lambda: setattr(self, "echo", False),
            "SLEEP": lambda: setattr(self, "_asleep", True),
            "WAKE": lambda: setattr(self, "_asleep", False),
            "END": lambda: None,  # there is no stored program
            "MV": lambda: setattr(self, "_velocity_mode", True),
            "G": self._go,
            "X": lambda: setattr(self, "_target", 0.0),
            "OFF": lambda: setattr(self, "servo_on", False),
            "ZS": self._clear_latches,
            "F": lambda: self.gains.update(self._next_gains),
            "RSP": lambda: f"{self.period_10ns:05}/{self.version}",
        }
        self._setters: dict[str, Callable[[int], None]] = {
            "SADDR": lambda number: setattr(self, "address", number),
            "BAUD": self._set_baud,
            **{name: partial(self._next_gains.__setitem__, name[:-1]) for name in _GAINS},
        }

    @property
    def _sample_hz(self) -> float:
        return 1e8 / self.period_10ns

    def hear(self, byte: int) -> bytes:
        """Take one byte, and return what the motor then sends."""
        if self.deaf:
            return b""
        sent = bytes([byte]) if self.echo else b""
        if byte >= 0x80:
            self._selected = byte - 0x80 in (_BROADCAST, self.address)
            self._typed.clear()
        elif byte not in _TERMINATORS:
            self._typed[_MAX_COMMAND_BYTES:] = [byte]
        elif self._typed:
            command, self._typed = self._typed.decode(), bytearray()
            listening = self._selected and (not self._asleep or command == "WAKE")
            if listening and (reply := self._obey(command)) is not None:
                sent += f"{reply}\r".encode()
        return sent

    def leave_running(self, speed: float) -> None:
        """As a host that died would leave it."""
        self.servo_on = self._velocity_mode = True
        self._limit_seen = False
        self.shaft_speed = self.trajectory_speed = self._target = speed

    def trip(self) -> None:
        self._position_error, self.servo_on = True, False

    def draw_peak_current(self, *, shuts_down: bool) -> None:
        """An M-style motor shuts down. A D-style one notes it, and carries on."""
        self._overcurrent = True
        self.servo_on &= not shuts_down

    def wanted_speed(self, step_s: float) -> float | None:
        """Run the trajectory on, and return the speed that the servo, if on, asks of the shaft."""
        if not self.servo_on:
            self.trajectory_speed = 0.0
            return None
        reach = self._ramp * step_s
        self.trajectory_speed += max(-reach, min(reach, self._target - self.trajectory_speed))
        return self.trajectory_speed

    def turn(self, step_s: float, shaft_speed: float) -> None:
        """Take in what the shaft did."""
        self.position += 0.5 * (self.shaft_speed + shaft_speed) * step_s
        self.shaft_speed = shaft_speed
        if self.servo_on:
            self._lag *= math.exp(-step_s / _CATCH_UP_S)
            self._lag += (self.trajectory_speed - shaft_speed) * step_s
            if abs(self._lag) > self._lag_limit:
                self.trip()

    def _obey(self, command: str) -> object:
        if command in self._actions:
            return self._actions[command]()
        found = re.fullmatch(r"([A-Z]+=?)(-?\d{1,10})", command)
        if found and found[1] in self._setters:
            self._setters[found[1]](int(found[2]))
        else:
            self._bad_syntax = True
        return None

    def _go(self) -> None:
        if not self._velocity_mode or self._limit_seen:
            return
        if not self.servo_on:
            self.servo_on, self.trajectory_speed, self._lag = True, self.shaft_speed, 0.0
        self._target = self._next_target * self._sample_hz / 65536
        self._ramp = self._next_ramp * self._sample_hz**2 / 65536

    def _clear_latches(self) -> None:
        self._bad_syntax = self._overcurrent = False

    def _set_baud(self, baud: int) -> None:
        if baud <= self._max_baud:
            self.baud = baud

    def _position_now(self) -> float:
        return self.position + self.shaft_speed * self.position_age_s

    def _speed_value(self, speed: float) -> int:
        return _int32(speed * 65536 / self._sample_hz)


class LegacyMotor(Motor):
    """Where the sources are silent it takes the worst case: only `G` clears a position error."""

    period_10ns, usual_counts_per_rev, version = 24576, 4000, "415"
    speed_is_measured = False

    def __init__(self, counts_per_rev: int, position: int, max_baud: int) -> None:
        super().__init__(counts_per_rev, position, max_baud)
        self._wraps_cleared = 0
        self._limits_enabled: set[str] = set()
        self._actions |= {
            "RP": lambda: _int32(self._position_now()),
            "RW": self._status,
            "RPW": lambda: f"{_int32(self._position_now())},{self._status()}",
            "RV": lambda: self._speed_value(
                self.shaft_speed if self.speed_is_measured else self.trajectory_speed
            ),
            "RPE": lambda: round(self._lag),
            "UCI": lambda: self._limits_enabled.discard("C"),
            "UDI": lambda: self._limits_enabled.discard("D"),
        }
        self._setters |= {
            "V=": lambda value: setattr(self, "_next_target", value),
            "A=": lambda value: setattr(self, "_next_ramp", value),
            "E=": lambda value: setattr(self, "_lag_limit", value),
        }

    def load_firmware(self, version: int) -> None:
        """From 4.76, limit inputs that are not wired latch at power-up, and bar `G` until `ZS`."""
        self.version = str(version)
        if version >= 476:
            self._limits_enabled, self._limit_seen = {"C", "D"}, True

    def _clear_latches(self) -> None:
        super()._clear_latches()
        self._limit_seen = bool(self._limits_enabled)

    def _go(self) -> None:
        self._position_error, self._wraps_cleared = False, self._wraps()
        super()._go()

    def _wraps(self) -> int:
        return int((self.position + 0x8000_0000) // 0x1_0000_0000)

    def _status(self) -> int:
        return (
            0x0001 * self.servo_on
            | 0x0006 * self._limit_seen
            | 0x0010 * (self._wraps() != self._wraps_cleared)
            | 0x0020 * self._position_error
            | 0x0080 * (not self.servo_on)
            | 0x2000 * self._bad_syntax
            | 0x4000 * self._overcurrent
        )


class Class5Motor(Motor):
    """Its limit inputs are not wired, so it will not move until they are disabled."""

    period_10ns, usual_counts_per_rev, version = 12500, 8000, "5.0.3.44"

    def __init__(self, counts_per_rev: int, position: int, max_baud: int) -> None:
        super().__init__(counts_per_rev, position, max_baud)
        self._limits_enabled = {2, 3}
        self._limit_seen = True
        self._actions |= {
            "RPA": lambda: _int32(self._position_now()),
            "RVA": lambda: self._speed_value(self.shaft_speed),
            "REA": lambda: round(self._lag),
            "RW(0)": self._status,
            "RRES": lambda: self.counts_per_rev,
            "RSAMP": lambda: round(self._sample_hz),
            "EIGN(2)": lambda: self._limits_enabled.discard(2),
            "EIGN(3)": lambda: self._limits_enabled.discard(3),
            "Zv": lambda: None,  # the speed limit is never reached
        }
        self._setters |= {
            "VT=": lambda value: setattr(self, "_next_target", value),
            "ADT=": lambda value: setattr(self, "_next_ramp", value + value % 2),
            "EL=": lambda value: setattr(self, "_lag_limit", value),
        }

    def leave_running(self, speed: float) -> None:
        self._limits_enabled.clear()
        super().leave_running(speed)

    def _go(self) -> None:
        if not self._position_error:
            super()._go()

    def _clear_latches(self) -> None:
        super()._clear_latches()
        self._position_error, self._limit_seen = False, bool(self._limits_enabled)

    def _status(self) -> int:
        return (
            0x0001 * (not (self._position_error or self._limit_seen))
            | 0x0002 * (not self.servo_on)
            | 0x0004 * self.servo_on
            | 0x0010 * self._overcurrent
            | 0x0040 * self._position_error
            | 0x4400 * (2 in self._limits_enabled)
            | 0x8800 * (3 in self._limits_enabled)
            | 0x3000 * self._limit_seen
        )
