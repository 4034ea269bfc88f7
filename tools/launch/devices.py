"""The real drivers, and the devices that they talk to: the real ones, or their emulators."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from msgspec.structs import replace

from config.settings import Settings
from hal.drivers.daq import DaqSession
from hal.drivers.gyro import AnalogGyro
from hal.drivers.motor_port import MotorPort, motor_ports
from hal.drivers.relays import RelayValves
from hal.drivers.wheels import SmartMotorWheels
from hal.hardware import Hardware
from tools.launch.emulation import Emulators, emulator_process
from tools.launch.wiring import example_wiring, real_wiring
from tools.terminal.output import tell


@dataclass(frozen=True)
class Devices:
    """Makes the drivers. Each opens its device when entered."""

    #: With `hardware` complete.
    settings: Settings
    #: None on the real rig.
    emulators: Emulators | None = None

    def motor_ports(self) -> list[MotorPort]:
        settings = self.settings
        if settings.wheels is None:
            return []
        return motor_ports(settings.hardware.motors, settings.wheels, settings.loop.rate_hz)

    def wheels(self) -> SmartMotorWheels:
        return SmartMotorWheels(self.motor_ports(), self.settings.max_reading_age_s, _warn)

    def valves(self) -> RelayValves:
        return RelayValves(self.settings.hardware.relays, self._session, _warn)

    def gyro(self) -> AnalogGyro:
        settings = self.settings
        assert settings.gyro
        inputs, rate_hz = settings.hardware.gyro, settings.loop.rate_hz
        return AnalogGyro(inputs, settings.gyro, rate_hz, self._session, _warn)

    def open(self) -> Hardware:
        """Every device. If one fails to open, the others are closed and no wheel is disturbed."""
        settings = self.settings
        with ExitStack() as opened, ExitStack() as first:
            # The valves open first: a crash may have left one open, and a cDAQ needs it so. They
            # also close first, or the watchdog could expire during the motors' last exchanges.
            valves = first.enter_context(self.valves()) if settings.thrusters else None
            wheels = opened.enter_context(self.wheels()) if settings.wheels else None
            gyro = opened.enter_context(self.gyro()) if settings.gyro else None
            opened.enter_context(first.pop_all())
            return Hardware(gyro, wheels, valves, resources=opened.pop_all())

    @property
    def _session(self) -> DaqSession:
        return self.emulators.daq_session if self.emulators else None


@contextmanager
def find_devices(hal: str, settings: Settings) -> Iterator[Devices]:
    """For `real` or `emulated`. Under emulation the ports in the settings are never opened."""
    if hal == "real":
        yield Devices(replace(settings, hardware=real_wiring(settings)))
        return
    wiring = example_wiring(settings)
    with (
        emulator_process(replace(settings, hardware=wiring)) as addresses,
        Emulators(addresses.server) as emulators,
    ):
        tell(f"emulators: {addresses.server}")
        wiring = replace(wiring, motors=replace(wiring.motors, ports=addresses.serial_ports))
        yield Devices(replace(settings, hardware=wiring), emulators)


def _warn(text: str) -> None:
    tell(f"warning: {text}")
