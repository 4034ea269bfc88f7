"""A stretch of a run, gathered into the arrays that a batch solution works on."""

import math
from array import array
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from config.errors import InputError
from config.optics import ATTITUDE_SENSOR
from config.settings import Settings
from flight.astro.almanac import Almanac, SensorModel
from flight.loop import TickRecord
from flight.maths.arrays import Array
from flight.maths.rotations import IDENTITY, Quat, conjugate, multiply, turn
from flight.maths.vectors import ZERO, scale
from flight.protocol.events import AttitudeZeroed
from flight.protocol.telemetry import Telemetry

#: A solution needs about 4 kB a tick.
MAX_TICKS = 500_000

_NO_RATE = (math.nan,) * 3


@dataclass(frozen=True)
class Measurements:
    """One row for each sighting, and for each reading of a whole attitude."""

    #: Indices into the arc's ticks and sensors.
    tick: NDArray[np.intp]
    sensor: NDArray[np.intp]
    #: Zero unless a star was seen.
    star: NDArray[np.intp]
    noise_rad: Array
    #: Turns the sensor's vectors into the body's.
    to_body_xyzw: Array
    #: A direction, as seen and as known. Both are zero for a whole attitude.
    in_body: Array
    in_reference: Array
    #: A whole attitude. It is the identity for a direction.
    attitude_xyzw: Array
    #: How old a whole attitude said that it was. A direction has been brought up to date.
    age_s: Array

    @property
    def is_whole(self) -> NDArray[np.bool_]:
        return np.asarray(~self.in_body.any(axis=1))


@dataclass(frozen=True)
class Arc:
    settings: Settings
    sensors: list[SensorModel]
    time_s: Array
    #: The mean rate up to each tick. NaN where the gyro gave none.
    gyro_rad_s: Array
    #: With any `zero` command undone, so that it stays in the sensors' reference frame.
    onboard_xyzw: Array
    #: Only a simulated run has these.
    true_xyzw: Array | None
    true_bias_rad_s: Array | None
    measured: Measurements


class ArcBuilder:
    """A listener of the loop, or of a log. Raises `InputError` if there is nothing to solve."""

    def __init__(self, settings: Settings, from_s: float = 0.0, to_s: float = math.inf) -> None:
        self._from_s, self._to_s = from_s, to_s
        self._unzero = IDENTITY
        self._last: Telemetry | None = None
        self._settings = settings
        self._almanac = Almanac(settings)
        self._sensors = dict(self._almanac.sensors)
        if camera := settings.attitude_sensor:
            noise_rad = math.radians(camera.noise_deg)
            self._sensors[ATTITUDE_SENSOR] = SensorModel(ATTITUDE_SENSOR, IDENTITY, noise_rad, ZERO)
        if not (self._sensors and settings.gyro):
            raise InputError(
                "attitude determination needs a [gyro], and an [attitude_sensor] or [optics]; "
                "run with one fitted, as by --set attitude_sensor.noise_deg=0.01"
            )
        self._numbers = {name: number for number, name in enumerate(self._sensors)}
        self._count = 0
        self._ticks, self._truths, self._rows = array("d"), array("d"), array("d")

    def __call__(self, record: TickRecord) -> None:
        onboard = self._onboard(record)
        if not self._from_s <= record.output.telemetry.time_s <= self._to_s:
            return
        if self._count == MAX_TICKS:
            raise InputError(f"one batch takes {MAX_TICKS:,} ticks at most; use --from and --until")
        frame, telemetry, truth = record.frame, record.output.telemetry, record.truth
        gyro, rate_rad_s = frame.gyro, _NO_RATE
        if gyro and not gyro.fault and gyro.age_s <= self._settings.max_reading_age_s:
            rate_rad_s = gyro.rate_rad_s
        self._ticks.extend((telemetry.time_s, *rate_rad_s, *onboard))
        if truth:
            self._truths.extend((*truth.quaternion_xyzw, *(truth.gyro_bias_rad_s or ZERO)))

        for seen in self._almanac.directions(
            frame.sightings, telemetry.time_s, telemetry.rate_rad_s
        ):
            vectors = (*seen.to_body, *seen.in_body, *seen.in_reference, *IDENTITY, 0.0)
            self._add(seen.sensor, seen.star or 0, vectors)
        camera, reading = self._sensors.get(ATTITUDE_SENSOR), frame.attitude
        if (
            camera
            and reading
            and math.isclose(math.hypot(*reading.quaternion_xyzw), 1, rel_tol=0.01)
        ):
            self._add(camera, 0, (*IDENTITY, *ZERO, *ZERO, *reading.quaternion_xyzw, reading.age_s))
        self._count += 1

    def arc(self) -> Arc:
        if self._count < 2 or not self._rows:
            raise InputError(
                f"{self._count} ticks with {'few' if self._rows else 'no'} sightings are too "
                "little to find the attitude; take a longer span, or check where the sensors point"
            )
        ticks = np.reshape(self._ticks, (self._count, -1))
        truths = np.reshape(self._truths, (-1, 7))
        rows = np.reshape(self._rows, (-1, 19))
        tick, sensor, star = rows[:, :3].astype(np.intp).T
        to_body, in_body, in_reference, whole = np.split(rows[:, 4:-1], [4, 7, 10], axis=1)
        simulated = len(truths) == self._count
        return Arc(
            settings=self._settings,
            sensors=list(self._sensors.values()),
            time_s=ticks[:, 0],
            gyro_rad_s=ticks[:, 1:4],
            onboard_xyzw=ticks[:, 4:],
            true_xyzw=truths[:, :4] if simulated else None,
            true_bias_rad_s=truths[:, 4:] if simulated else None,
            measured=Measurements(
                tick, sensor, star, rows[:, 3], to_body, in_body, in_reference, whole, rows[:, -1]
            ),
        )

    def _onboard(self, record: TickRecord) -> Quat:
        now, last = record.output.telemetry, self._last
        if last and any(event.is_a(AttitudeZeroed) for event in record.output.events):
            before = turn(last.quaternion_xyzw, scale(now.rate_rad_s, now.time_s - last.time_s))
            self._unzero = multiply(self._unzero, multiply(before, conjugate(now.quaternion_xyzw)))
        self._last = now
        return multiply(self._unzero, now.quaternion_xyzw)

    def _add(self, sensor: SensorModel, star: int, vectors: tuple[float, ...]) -> None:
        self._rows.extend(
            (self._count, self._numbers[sensor.name], star, sensor.noise_rad, *vectors)
        )
