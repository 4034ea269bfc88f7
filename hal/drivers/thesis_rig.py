"""The drivers of SIMSAT's own devices. Each keeps threads of its own, and so makes its device."""

from contextlib import AbstractContextManager
from typing import Any

from config.hardware import GyroInputs, Motors, Relays
from hal.drivers.base import Driver, Host
from hal.drivers.motor_port import motor_ports
from hal.drivers.wheels import SmartMotorWheels


class SmartMotors(Driver[Motors]):
    def device(self, host: Host) -> SmartMotorWheels:
        assert self.rig.wheels
        ports = motor_ports(self.settings, self.rig.wheels, self.rig.loop.rate_hz)
        return SmartMotorWheels(ports, self.rig.max_reading_age_s, host.warn)


class DaqRelays(Driver[Relays]):
    def device(self, host: Host) -> AbstractContextManager[Any]:
        from hal.drivers.relays import RelayValves  # noqa: PLC0415 (nidaqmx is slow to import)

        return RelayValves(self.settings, host.daq_session, host.warn)


class DaqGyro(Driver[GyroInputs]):
    def device(self, host: Host) -> AbstractContextManager[Any]:
        from hal.drivers.gyro import AnalogGyro  # noqa: PLC0415 (nidaqmx is slow to import)

        assert self.rig.gyro
        rate_hz = self.rig.loop.rate_hz
        return AnalogGyro(self.settings, self.rig.gyro, rate_hz, host.daq_session, host.warn)
