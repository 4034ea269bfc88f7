"""The protocols that a device, real or simulated, fulfils.

No method may wait on a slow line or raise for a device's failure: a failure is
reported as a fault in the next reading, and the core decides what to do.
"""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from config.schema import Vec3
from hal.frames import AttitudeReading, GyroReading, Sighting, Valves, WheelReading


class Latching(Protocol):
    def clear_faults(self) -> None:
        """Try the device again. Only an operator's command leads here."""


class FaultReporting(Latching, Protocol):
    def fault(self) -> str | None: ...


class RateGyro(Latching, Protocol):
    def read(self) -> GyroReading: ...


class WheelDrives(Latching, Protocol):
    def read(self) -> tuple[WheelReading, ...]: ...

    def command(self, speeds_rad_s: Sequence[float]) -> None:
        """Each wheel ramps to its speed by itself, and keeps it until told otherwise."""


class ThrusterValves(Latching, Protocol):
    def command(self, valves: Valves) -> None:
        """Called once by every completed tick, so it is also what feeds a watchdog."""

    def fault(self) -> str | None: ...


@runtime_checkable
class SupplyValve(Protocol):
    """What `ThrusterValves` also offer if they can drive a normally shut valve in the gas line."""

    def set_supply(self, is_open: bool) -> None:
        """It starts shut. Called at each change, just before that tick's `command`."""


class GimbalDrives(Protocol):
    def read(self) -> tuple[float, ...]:
        """The gimbal angles, in radians."""

    def command(self, rates_rad_s: Sequence[float]) -> None: ...


class AttitudeSensor(Protocol):
    def read(self) -> AttitudeReading | None:
        """A measurement, if there is a new one."""


class RangeRateSensor(Protocol):
    def read(self) -> float | None:
        """A measurement in m/s, if there is a new one."""


class PlatformGimbals(Protocol):
    def read(self) -> Vec3:
        """Yaw, pitch and roll of the body from an inertial platform, in radians."""


class DirectionSensor(Protocol):
    def read(self) -> Sequence[Sighting]:
        """What was seen since the last reading."""
