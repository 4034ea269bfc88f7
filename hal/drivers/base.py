"""The four kinds of driver. An author writes plain blocking code, and may let it raise.

Every method is called from one thread, which is the driver's own.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from config.schema import Section
from config.settings import Settings as RigSettings
from hal.drivers.threaded_actuators import ThreadedValves, ThreadedWheels
from hal.drivers.threaded_sensors import ThreadedAttitudeSensor, ThreadedGyro
from hal.drivers.worker import Warn
from hal.frames import AttitudeReading, Valves, WheelReading

SettingsT = TypeVar("SettingsT", bound=Section)


class Host(NamedTuple):
    """What the program that runs a driver lends it."""

    warn: Warn
    #: None for this computer's NI driver, or `nidaqmx.GrpcSessionOptions`.
    daq_session: Any = None


class Driver(ABC, Generic[SettingsT]):
    #: Its table of settings. A key without a default must be given.
    Settings: ClassVar[type[Section]] = Section

    def __init__(self, settings: SettingsT, rig: RigSettings) -> None:
        self.settings = settings
        #: All the other settings, such as `rig.wheels.ramp_rad_s2`.
        self.rig = rig

    def open(self) -> None:
        """Connect, without moving anything. After a fault, `clear_faults` closes and reopens."""

    def close(self) -> None:
        """Let go of the device. It is also called after an `open` that failed part of the way."""

    def describe(self) -> str:
        """A few words for `simsat check`, from what is already known. Any thread may ask."""
        return ""

    @abstractmethod
    def device(self, host: Host) -> AbstractContextManager[Any]:
        """One of `hal.devices`, which never waits and never raises. Entering opens it."""


class GyroDriver(Driver[SettingsT]):
    @abstractmethod
    def read(self) -> Sequence[float] | None:
        """Wait for the next sample: rad/s about the sensor's x, y and z. None if none came."""

    def device(self, host: Host) -> ThreadedGyro:
        return ThreadedGyro(self, host.warn)


class AttitudeDriver(Driver[SettingsT]):
    @abstractmethod
    def read(self) -> Sequence[float] | AttitudeReading | None:
        """Wait for the next unit quaternion: scalar last, from the sensor's axes to the world's.

        Return None if none comes within half a second. An `AttitudeReading` also gives its age.
        """

    def device(self, host: Host) -> ThreadedAttitudeSensor:
        return ThreadedAttitudeSensor(self, host.warn)


class WheelDriver(Driver[SettingsT]):
    @property
    def wheels(self) -> list[int]:
        """The wheels that it serves, counting from 0: all but those left simulated."""
        assert self.rig.wheels
        return self.rig.hardware.motors.connected_wheels(len(self.rig.wheels.axes))

    @abstractmethod
    def read(self) -> Sequence[float | WheelReading]:
        """The measured speed of each of `wheels`, in rad/s. A `WheelReading` can carry a fault."""

    @abstractmethod
    def command(self, speeds_rad_s: Sequence[float]) -> None:
        """Each must reach its speed at `rig.wheels.ramp_rad_s2`, and keep it after `close`."""

    def device(self, host: Host) -> ThreadedWheels:
        return ThreadedWheels(self, host.warn)


class ValveDriver(Driver[SettingsT]):
    """To drive a supply valve as well, define `set_supply(self, is_open)`."""

    #: Whether the hardware shuts the valves by itself when calls to `command` stop.
    has_watchdog: bool = False

    @abstractmethod
    def command(self, valves: Valves) -> None:
        """Open so many valves about roll, pitch and yaw; the sign says which way. Once a tick."""

    def device(self, host: Host) -> ThreadedValves:
        return ThreadedValves(self, host.warn)


#: The class that a lab's driver derives from, by device.
BASES: dict[str, type[Any]] = {
    "valves": ValveDriver,
    "wheels": WheelDriver,
    "gyro": GyroDriver,
    "attitude_sensor": AttitudeDriver,
}
