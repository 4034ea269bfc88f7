"""Turns what a sensor measures, in its own axes, into the body's and the reference's."""

import math

from config.drivers import AttitudeInput
from flight.maths.rotations import IDENTITY, Quat, conjugate, from_euler, multiply, rotate
from flight.maths.vectors import Vec3, radians
from hal.devices import AttitudeSensor, RateGyro
from hal.frames import AttitudeReading, GyroReading

#: The roll that brings each of a tracker's axes to z.
_ROLL_TO_Z_DEG = {"z": 0.0, "y": 90.0, "-y": -90.0, "-z": 180.0}


def to_z_up(up: str | None) -> Quat:
    return from_euler(0.0, 0.0, math.radians(_ROLL_TO_Z_DEG[up])) if up else IDENTITY


class MountedGyro:
    def __init__(self, gyro: RateGyro, mounting_deg: Vec3) -> None:
        self._gyro = gyro
        self._to_body = from_euler(*radians(mounting_deg))

    def read(self) -> GyroReading:
        reading = self._gyro.read()
        return GyroReading(rotate(self._to_body, reading.rate_rad_s), reading.age_s, reading.fault)

    def clear_faults(self) -> None:
        self._gyro.clear_faults()


class MountedAttitudeSensor:
    """q = u ⊗ measured ⊗ u* ⊗ m*,  where u turns the tracker's up to z and m is the mounting.

    A tracker gives a new rigid body its own world's axes, so u applies to both.
    """

    def __init__(self, sensor: AttitudeSensor, wiring: AttitudeInput) -> None:
        self._sensor = sensor
        self._world = to_z_up(wiring.up)
        self._body = conjugate(multiply(from_euler(*radians(wiring.mounting_deg)), self._world))

    def read(self) -> AttitudeReading | None:
        if (reading := self._sensor.read()) is None:
            return None
        attitude = multiply(multiply(self._world, reading.quaternion_xyzw), self._body)
        return AttitudeReading(attitude, reading.age_s)
