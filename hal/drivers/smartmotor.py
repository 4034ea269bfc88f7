"""One Animatics SmartMotor in velocity mode. Its methods wait on the wire."""

import math
import time

from config.errors import SettingsError
from config.hardware import Motors
from config.vehicle import Wheels
from hal.drivers.firmware import LEGACY, Firmware
from hal.drivers.serial_link import ReplyError, SerialLink
from hal.drivers.tachometer import Fix, Tachometer

_FIXED_POINT = 65536
_LEAST_RAMP_VALUE = 2
# A reply has no checksum, but a wrong digit shows as a change that no motor could make.
_JUMP_MARGIN = 2.0
_JUMP_FLOOR_RAD_S = 1.0
_SURPRISE_FLOOR_RAD_S = 0.2


class SmartMotor:
    """With N counts a turn and f samples a second, the motor takes

        speed value = rev/s × 65536 N / f   and   ramp value = rev/s² × 65536 N / f².

    Speeds here are the wheel's: `sign` is -1 if the motor counts the other way.
    """

    def __init__(
        self,
        link: SerialLink,
        address: int,
        firmware: Firmware,
        sign: int,
        wiring: Motors,
        wheels: Wheels,
    ) -> None:
        self._link, self._address, self._wiring = link, address, wiring
        self.firmware, self.sign = firmware, sign
        self._words = firmware.generation
        self.counts_per_rev = self._find_counts_per_rev()
        self._counts_per_rad = sign * self.counts_per_rev / math.tau
        self._value_per_rad_s = self._counts_per_rad * _FIXED_POINT / firmware.sample_rate_hz
        self._steepest_rad_s2 = wheels.max_torque_n_m / wheels.inertia_kg_m2
        self._ramp_value, self.ramp_rad_s2 = self._choose_ramp(wheels.ramp_rad_s2)
        self._tachometer = None
        if self._words is LEGACY and not wiring.legacy_speed_is_measured:
            self._tachometer = Tachometer(self.ramp_rad_s2 * abs(self._counts_per_rad))

        #: The last speed that was believed, and when it was asked for.
        self.sample: tuple[float, float] | None = None
        #: Latched until `clear`. While it is set, nothing here starts the motor.
        self.fault: str | None = None
        #: The motor has met its current limit since its latches were last cleared.
        self.saw_overcurrent = False
        self._driving = self._surprised = False
        self._forgiven_bits = 0

    def poll(self) -> None:
        """Read the status and the speed."""
        asked_s = time.perf_counter()
        if self._tachometer is None:
            self._judge(self.status())
            self._believe(self.reported_speed_rad_s(), asked_s)
            return
        counts, status = self._ask("RPW", 2)
        fix = Fix(counts, asked_s, time.perf_counter())
        self._judge(status)
        reported = self.reported_speed_rad_s() * self._counts_per_rad
        speed = self._tachometer.speed_counts_s(fix, reported)
        if speed is None or self._believe(speed / self._counts_per_rad, asked_s):
            self._tachometer.keep(fix)

    def drive(self, speed_rad_s: float) -> None:
        """Ramp to this speed. Call it straight after `poll`, which would have seen a fault."""
        if self.fault:
            return
        words = self._words
        if not self._driving:
            self._set_up()
        target = f"{words.set_speed}{round(speed_rad_s * self._value_per_rad_s)}"
        if words is LEGACY:
            # `G` may wipe a position error, so the status is read once more, two bytes before it.
            (status,) = self._ask(f"{target} RW G")
            self._judge(status)
            if self.fault and status >> words.off_bit & 1:
                self.switch_off()
        else:
            self._send(f"{target} G")
        self._driving, self._forgiven_bits = True, 0

    def time_a_tick(self) -> float:
        """Seconds for one tick's exchanges. A question stands in for a command that is answered."""
        began_s = time.perf_counter()
        self.poll()
        if self._words is LEGACY or self._link.chained:
            self.status()
        return time.perf_counter() - began_s

    def stop(self) -> None:
        """Ramp to rest. It cannot start a motor, so it may be sent whatever the status."""
        self._link.announce(self._address, "X")

    def switch_off(self) -> None:
        self._driving = False
        self._send("OFF")

    def clear(self) -> None:
        """Clear the latches. The motor starts again at the next `drive`."""
        words = self._words
        self._send(words.clear)
        position_error = 1 << words.position_error_bit
        if words is LEGACY:
            self._forgiven_bits = position_error  # it may stay set until the next `G`
        elif self.status() & position_error:
            self._send("OFF ZS")
        self.fault, self._driving = None, False

    def status(self) -> int:
        return self._ask(self._words.ask_status)[0]

    def position_counts(self) -> int:
        return self._ask("RP" if self._words is LEGACY else "RPA")[0]

    def following_error_counts(self) -> int:
        """How far the shaft is behind its trajectory."""
        return self._ask(self._words.ask_following_error)[0]

    def reported_speed_rad_s(self) -> float:
        return self._ask(self._words.ask_speed)[0] / self._value_per_rad_s

    def _ask(self, commands: str, numbers: int = 1) -> list[int]:
        return self._link.ask(self._address, commands, numbers)

    def _send(self, commands: str) -> None:
        self._link.send(self._address, commands)

    def _set_up(self) -> None:
        words, wiring = self._words, self._wiring
        if wiring.disable_travel_limits:
            self._send(words.free_travel)
        if wiring.position_error_counts:
            self._send(f"{words.set_error_limit}{wiring.position_error_counts}")
        for command in wiring.setup_commands:
            self._send(command)
        if any(command.startswith("K") for command in wiring.setup_commands):
            self._send("F")  # gains wait in a buffer until then
        self._send(f"MV {words.set_ramp}{self._ramp_value}")

    def _judge(self, status: int) -> None:
        if not 0 <= status < 2**16:
            raise ReplyError(f"garbled reply: status {status}")
        status &= ~self._forgiven_bits
        is_off, overcurrent = status >> self._words.off_bit & 1, 1 << self._words.overcurrent_bit
        self.saw_overcurrent = bool(status & overcurrent)
        if not is_off:
            status &= ~overcurrent  # the motor rode it out, and must still be commanded
        found = [name for bit, name in self._words.fault_bits.items() if status >> bit & 1]
        if not found and self._driving and is_off:
            found = ["the drive is off, as after a reset or at a travel limit"]
        self.fault = self.fault or ", ".join(found) or None

    def _believe(self, speed_rad_s: float, asked_s: float) -> bool:
        """A change beyond the motor's torque is garbled. One beyond its ramp must come twice."""
        if self.sample:
            last_rad_s, last_s = self.sample
            jump, span_s = abs(speed_rad_s - last_rad_s), time.perf_counter() - last_s
            if jump > _JUMP_MARGIN * self._steepest_rad_s2 * span_s + _JUMP_FLOOR_RAD_S:
                raise ReplyError(f"garbled reply: {last_rad_s:.1f} then {speed_rad_s:.1f} rad/s")
            forewarned = self._surprised
            self._surprised = jump > self.ramp_rad_s2 * span_s + _SURPRISE_FLOOR_RAD_S
            if self._surprised and not forewarned:
                return False
        self.sample = speed_rad_s, asked_s
        return True

    def _find_counts_per_rev(self) -> int:
        stated, key = self._wiring.counts_per_rev, "hardware.motors.counts_per_rev"
        if self._words is LEGACY:
            if stated is None:
                raise SettingsError(
                    key,
                    f"the legacy motor on {self._link.name} cannot tell it; "
                    "give 4000, then confirm it with `simsat check --by-hand`",
                )
            return stated
        (told,) = self._ask("RRES")
        if told <= 0 or [told] != self._ask("RRES"):
            raise ReplyError(f"garbled reply: {told} counts a turn")
        if stated not in (None, told):
            raise SettingsError(key, f"the motor on {self._link.name} says {told}; give that")
        return told

    def _choose_ramp(self, wanted_rad_s2: float) -> tuple[int, float]:
        """The motor's ramps are coarse. The next one up lets it follow the loop's small steps."""
        per_rad_s2 = abs(self._value_per_rad_s) / self.firmware.sample_rate_hz
        step = self._words.ramp_step
        value = max(_LEAST_RAMP_VALUE, step * math.ceil(wanted_rad_s2 * per_rad_s2 / step))
        if value / per_rad_s2 > self._steepest_rad_s2:
            raise SettingsError(
                "wheels.ramp_rad_s2",
                f"the motor's next ramp up is {value / per_rad_s2:.3g} rad/s², "
                "which needs more than wheels.max_torque_n_m; give a gentler one",
            )
        return value, value / per_rad_s2
