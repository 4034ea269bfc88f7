"""How a rig's devices are wired to the computer. Only the drivers and the emulators read these.

What differs from rig to rig has no default: `--hal real` needs it stated, and `--hal emulated`
fills it in with an example.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from config.drivers import AttitudeInput, GyroDriverChoice, ValveDriverChoice, WheelDriverChoice
from config.errors import SettingsError
from config.schema import Section, about
from config.vehicle import AXES, Gyro, Thrusters, Wheels

Sign = Literal[1, -1]
Level = Literal["high", "low"]
Baud = Literal[9600, 19200, 38400, 57600, 115200]
CountsPerRev = Annotated[int, about("", ge=100, le=100_000)]

_Device = Annotated[str | None, about("The device's name in NI MAX, such as Dev1.")]
# None of these moves a motor, draws a reply, or changes the link or the scale of speeds.
_TUNING_COMMAND = r"(K[PIDLSVAG]|AMPS|DEL|VL)=-?\d{1,10}|VAC\(\d{1,5}\)|BRKRLS|F"
_DIGITAL_LINE = r"port(0|[1-9]\d*)/line(0|[1-9]\d*)"


def _require_count(values: tuple[object, ...] | None, count: int, key: str, why: str) -> None:
    if values is not None and len(values) != count:
        raise SettingsError(f"hardware.{key}", f"{len(values)} given; give {count}: {why}")


def _require_form(name: str, pattern: str, key: str, example: str) -> None:
    if not re.fullmatch(pattern, name, re.ASCII):
        raise SettingsError(key, f"{name[:40]!r} will not do; give one name, such as {example!r}")


def _require_device_name(name: str | None, key: str) -> None:
    if name is not None:
        _require_form(name, r"\w[\w -]*", key, "Dev1")


def _require_distinct(names: Iterable[str], key: str, remedy: str) -> None:
    seen = set()
    for name in names:
        if name.lower() in seen:
            raise SettingsError(key, f"{name} is given twice; {remedy}")
        seen.add(name.lower())


class Motors(WheelDriverChoice, frozen=True):
    """The wheels' motors. Only `driver`, `simulated_wheels` and `signs` serve every driver."""

    ports: Annotated[
        tuple[str, ...] | None,
        about(
            'A port for each wheel, such as ["COM3", "COM4"], or a list of one for a chain. '
            "On Linux use the names in /dev/serial/by-id, which survive a replugging."
        ),
    ] = None
    daisy_chain: Annotated[
        bool, about("The motors share one port, in the order of the wheels.")
    ] = False
    baud: Annotated[Baud, about("Rate to switch the motors to. They power up at 9600.")] = 38400
    signs: Annotated[
        tuple[Sign, ...] | None,
        about("A list: -1 for a motor that counts against its wheel's axis, else 1. Unset: all 1."),
    ] = None
    counts_per_rev: Annotated[
        CountsPerRev | None,
        about("Encoder counts a turn; `check --by-hand` finds it. Class 5 motors tell their own."),
    ] = None
    legacy_speed_is_measured: Annotated[
        bool,
        about("Trust a legacy motor's `RV` without its encoder; `check --move` says if you may."),
    ] = False
    position_error_counts: Annotated[
        Annotated[int, about("", ge=1, le=262_143)] | None,
        about("Lag at which a motor faults. Unset: the motor's own limit."),
    ] = None
    disable_travel_limits: Annotated[
        bool, about("Ignore the limit inputs. Set false if a stop switch is wired to them.")
    ] = True
    reply_timeout_s: Annotated[
        float, about("Wait for a reply, beyond its time on the wire.", ge=0.005, le=2)
    ] = 0.1
    baud_change_s: Annotated[float, about("Wait after a change of baud rate.", ge=0, le=10)] = 0.3
    setup_commands: Annotated[
        tuple[str, ...],
        about('Servo tuning, sent before a motor is first driven, such as ["KP=250", "KD=1500"].'),
    ] = ()

    def __post_init__(self) -> None:
        for command in self.setup_commands:
            if not re.fullmatch(_TUNING_COMMAND, command, re.ASCII):
                raise SettingsError(
                    "setup_commands",
                    f"{command[:40]!r} is not a tuning command; give one in each string, from "
                    "KP= KI= KD= KL= KS= KV= KA= KG= AMPS= DEL= VL= (each with a whole number), "
                    "VAC(n), BRKRLS and F",
                )
        _require_distinct(self.ports or (), "ports", "for one shared port, set daisy_chain = true")
        if not all(port.strip() and port.isprintable() for port in self.ports or ()):
            raise SettingsError("ports", "give each port's name, such as COM3 or /dev/ttyUSB0")

    def require_fit(self, count: int) -> None:
        """What any driver needs of the lists that go by wheel."""
        _require_count(self.signs, count, "motors.signs", "one for each wheel")
        key = "hardware.motors.simulated_wheels"
        if max(self.simulated_wheels, default=0) > count:
            raise SettingsError(key, f"there are only {count} wheels; count them from 1")
        if not self.connected_wheels(count):
            raise SettingsError(key, 'that is all of them; set driver = "sim" instead')


class ValveLines(Section, frozen=True):
    plus: Annotated[tuple[str, ...], about("A line for each valve that pushes the plus way.")]
    minus: Annotated[tuple[str, ...], about("A line for each valve that pushes the minus way.")]

    def __post_init__(self) -> None:
        for key, lines in (("plus", self.plus), ("minus", self.minus)):
            for line in lines:
                _require_form(line, _DIGITAL_LINE, key, "port0/line3")


class Relays(ValveDriverChoice, frozen=True):
    """The valves. The device, its level and its lines are for the `nidaq` driver's relays."""

    device: _Device = None
    active: Annotated[
        Level | None,
        about('The level that opens a valve, "high" or "low". If wrong, ALL valves open.'),
    ] = None
    reversal_gap_s: Annotated[
        float, about("Time for a valve to shut before the opposing one opens.", ge=0, le=0.1)
    ] = 0.01
    watchdog_s: Annotated[
        float, about("The DAQ shuts the valves this long after the last tick.", ge=0.01, le=30)
    ] = 0.2
    watchdog_device: Annotated[
        str | None, about("A cDAQ's chassis, which holds its watchdog. Unset: `device`.")
    ] = None
    accept_no_watchdog: Annotated[
        bool, about("Arm on a device without a watchdog, where a crash can leave a valve open.")
    ] = False
    roll: ValveLines | None = None
    pitch: ValveLines | None = None
    yaw: ValveLines | None = None
    supply: Annotated[
        str | None, about("The line of the supply valve, if `thrusters.supply_valve` is true.")
    ] = None
    spare_lines: Annotated[
        tuple[str, ...],
        about("Unused lines to hold at the shut level, where a watchdog needs whole groups."),
    ] = ()

    def __post_init__(self) -> None:
        _require_device_name(self.device, "device")
        _require_device_name(self.watchdog_device, "watchdog_device")
        if self.supply is not None:
            _require_form(self.supply, _DIGITAL_LINE, "supply", "port0/line6")
        for line in self.spare_lines:
            _require_form(line, _DIGITAL_LINE, "spare_lines", "port0/line7")
        _require_distinct(self.driven_lines, "", "give each valve a line of its own")

    @property
    def by_axis(self) -> tuple[ValveLines | None, ValveLines | None, ValveLines | None]:
        return self.roll, self.pitch, self.yaw

    @property
    def lines(self) -> list[str]:
        return [line for bank in self.by_axis if bank for line in bank.plus + bank.minus]

    @property
    def driven_lines(self) -> list[str]:
        """The thrusters' lines, then the supply valve's, then the spares."""
        return [*self.lines, *filter(None, [self.supply]), *self.spare_lines]


class GyroChannel(Section, frozen=True):
    channel: Annotated[str, about("The analog input, such as ai0.")]
    volts_per_deg_s: Annotated[float, about("Scale; `check --by-hand` finds it.", ge=1e-6)]
    sign: Annotated[Sign, about("-1 if a plus rate lowers the voltage.")]
    zero_v: Annotated[float, about("Output at rest; `check` finds it.")] = 0.0

    def __post_init__(self) -> None:
        _require_form(self.channel, r"ai(0|[1-9]\d*)", "channel", "ai0")

    def volts(self, rate_deg_s: float) -> float:
        return self.zero_v + self.sign * self.volts_per_deg_s * rate_deg_s


class GyroInputs(GyroDriverChoice, frozen=True):
    """The rate gyro. The device and its inputs are for the `nidaq` driver's analog gyro."""

    device: _Device = None
    terminals: Annotated[
        Literal["diff", "rse", "nrse"], about("Differential, or one of the single-ended modes.")
    ] = "diff"
    range_v: Annotated[float, about("The inputs' range, either way.", gt=0, le=60)] = 10.0
    sample_rate_hz: Annotated[
        float, about("Samples a second on each axis, averaged over each tick.", ge=1, le=20_000)
    ] = 1000.0
    roll: GyroChannel | None = None
    pitch: GyroChannel | None = None
    yaw: GyroChannel | None = None

    def __post_init__(self) -> None:
        _require_device_name(self.device, "device")
        _require_distinct([each.channel for each in self.channels], "", "give each axis its own")
        if self.driver == "nidaq" and any(self.mounting_deg):
            raise SettingsError(
                "mounting_deg", "for an analog gyro, give channels and signs instead"
            )

    @property
    def channels(self) -> list[GyroChannel]:
        return [each for each in (self.roll, self.pitch, self.yaw) if each]


class Wiring(Section, frozen=True):
    motors: Motors = Motors()
    relays: Relays = Relays()
    gyro: GyroInputs = GyroInputs()
    attitude_sensor: AttitudeInput = AttitudeInput()

    def __post_init__(self) -> None:
        for table in self.__struct_fields__:
            try:
                getattr(self, table).require_known_driver()
            except SettingsError as error:
                raise error.under(table) from None

    def missing_keys(
        self, wheels: Wheels | None, thrusters: Thrusters | None, gyro: Gyro | None
    ) -> Iterator[str]:
        """What a vehicle with these devices needs, and was not given."""
        fitted = [axis for axis in AXES if thrusters and getattr(thrusters, axis)]
        fitted_supply = ["supply"] if thrusters and thrusters.supply_valve else []
        for table, device, keys in (
            ("motors", wheels, ["ports"]),
            ("relays", thrusters, ["device", "active", *fitted, *fitted_supply]),
            ("gyro", gyro, ["device", *AXES]),
        ):
            for key in keys if device else ():
                if getattr(getattr(self, table), key) is None:
                    yield f"hardware.{table}.{key}"

    def require_fit(
        self, wheels: Wheels | None, thrusters: Thrusters | None, gyro: Gyro | None, rate_hz: float
    ) -> None:
        """Refuse wiring that does not match the vehicle, or cannot keep up with the loop."""
        if wheels:
            count, motors = len(wheels.axes), self.motors
            ports = 1 if motors.daisy_chain else len(motors.connected_wheels(count))
            why = "one for each wheel that is not simulated, or one daisy chain"
            _require_count(motors.ports, ports, "motors.ports", why)
        if thrusters:
            self._require_relays_fit(thrusters, rate_hz)
        if gyro and self.gyro.sample_rate_hz < 2.0 * rate_hz:
            raise SettingsError(
                "hardware.gyro.sample_rate_hz", f"give two samples a tick: {2 * rate_hz:g} or more"
            )

    def _require_relays_fit(self, thrusters: Thrusters, rate_hz: float) -> None:
        for axis, bank, lines in zip(AXES, thrusters.by_axis, self.relays.by_axis, strict=True):
            for way in ("plus", "minus") if lines else ():
                valves, key = bank.valves if bank else 0, f"relays.{axis}.{way}"
                _require_count(getattr(lines, way), valves, key, f"as in [thrusters.{axis}]")
        if self.relays.supply and not thrusters.supply_valve:
            raise SettingsError(
                "hardware.relays.supply", "it would never open; set thrusters.supply_valve = true"
            )
        if self.relays.watchdog_s < 2.0 / rate_hz:
            raise SettingsError(
                "hardware.relays.watchdog_s",
                f"it would expire in normal running; give two ticks ({2 / rate_hz:g} s) or more",
            )
