"""A blocking gyro or attitude driver, as a device that never waits."""

import math
import time
from collections import deque
from typing import TYPE_CHECKING, Any

from hal.drivers.threaded import ThreadedDriver
from hal.drivers.worker import DeviceError, Warn
from hal.frames import AttitudeReading, GyroReading

if TYPE_CHECKING:
    from hal.drivers.base import AttitudeDriver, GyroDriver

#: Between calls, so that a `read` which never waits cannot take the processor from the loop.
_PAUSE_S = 0.001
_LATCHED_PAUSE_S = 0.1
_FIRST_SAMPLE_TIMEOUT_S = 3.0
_MAX_SAMPLES = 10_000
_ATTITUDE_PATIENCE_S = 1.0
_ATTITUDE_PATIENCE_READINGS = 3
#: How far from 1 the length of a measured quaternion may be.
UNIT_TOLERANCE = 0.01


class _ThreadedSensor(ThreadedDriver):
    def _make_safe(self) -> None:
        self._woken.wait(_LATCHED_PAUSE_S)


class ThreadedGyro(_ThreadedSensor):
    """Gives the mean of the samples since the last reading. One at full scale spoils that mean."""

    driver: "GyroDriver[Any]"

    def __init__(self, driver: "GyroDriver[Any]", warn: Warn) -> None:
        super().__init__(driver, _PAUSE_S, driver.rig.max_reading_age_s, warn)
        assert driver.rig.gyro
        self._range_rad_s = math.radians(driver.rig.gyro.range_deg_s)
        self._samples: deque[tuple[float, ...]] = deque(maxlen=_MAX_SAMPLES)
        self._sampled_s = time.perf_counter()
        self._rate_rad_s = (0.0, 0.0, 0.0)
        self._saturation: str | None = None

    def read(self) -> GyroReading:
        sampled_s = self._sampled_s
        if samples := [self._samples.popleft() for _ in range(len(self._samples))]:
            axes = list(zip(*samples, strict=True))
            # Means are taken about the first value, so a frozen gyro repeats to the last bit.
            x, y, z = (each[0] + sum(v - each[0] for v in each) / len(each) for each in axes)
            self._rate_rad_s = x, y, z
            peaks = zip("xyz", (max(map(abs, each)) for each in axes), strict=True)
            axis = next((name for name, peak in peaks if peak >= self._range_rad_s), None)
            self._saturation = axis and f"{self._name}: the {axis} axis is saturated"
        age_s = time.perf_counter() - sampled_s
        return GyroReading(self._rate_rad_s, age_s, self.fault() or self._saturation)

    def _begin(self) -> None:
        began_s = time.perf_counter()
        self._exchange()
        while self._sampled_s < began_s:
            if time.perf_counter() - began_s > _FIRST_SAMPLE_TIMEOUT_S:
                raise DeviceError(
                    f"{self._name} gave no sample in {_FIRST_SAMPLE_TIMEOUT_S:g} s; "
                    "check the gyro's power and cable"
                )
            time.sleep(_PAUSE_S)
            self._exchange()

    def _exchange(self) -> None:
        if (sample := self._call(self.driver.read)) is not None:
            self._samples.append(self._numbers(sample, 3))
            self._sampled_s = time.perf_counter()


class ThreadedAttitudeSensor(_ThreadedSensor):
    """Gives the newest measurement, once. Its age includes the time that it waited here."""

    driver: "AttitudeDriver[Any]"

    def __init__(self, driver: "AttitudeDriver[Any]", warn: Warn) -> None:
        assert driver.rig.attitude_sensor
        slow_s = _ATTITUDE_PATIENCE_READINGS / driver.rig.attitude_sensor.rate_hz
        super().__init__(driver, _PAUSE_S, max(_ATTITUDE_PATIENCE_S, slow_s), warn)
        #: A quaternion, and when it was measured.
        self._newest: deque[tuple[tuple[float, ...], float]] = deque(maxlen=1)

    def read(self) -> AttitudeReading | None:
        if not self._newest:
            return None
        (x, y, z, w), measured_s = self._newest.pop()
        return AttitudeReading((x, y, z, w), time.perf_counter() - measured_s)

    def _begin(self) -> None:
        """A body that is out of view is no reason not to start."""

    def _exchange(self) -> None:
        result = self._call(self.driver.read)
        if result is None:
            return
        given, age = result, 0.0
        if isinstance(result, AttitudeReading):
            given, age = result.quaternion_xyzw, result.age_s
        quaternion, (age_s,) = self._numbers(given, 4), self._numbers([age], 1)
        length = math.hypot(*quaternion)
        if not (abs(length - 1.0) < UNIT_TOLERANCE and 0.0 <= age_s < math.inf):
            raise self._bad_result(result, "a unit quaternion of age 0 or more, or None")
        unit = tuple(part / length for part in quaternion)
        self._newest.append((unit, time.perf_counter() - age_s))
