"""The rate gyro: continuous nidaqmx analog input."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, TerminalConfiguration
from nidaqmx.stream_readers import AnalogMultiChannelReader
from numpy.typing import NDArray

from config.hardware import GyroInputs
from config.vehicle import AXES, Gyro
from hal.drivers import daq
from hal.drivers.worker import DeviceError, Warn, Worker
from hal.frames import GyroReading

_FETCHES_PER_TICK = 4
_LONGEST_FETCH_GAP_S = 0.05
_BUFFER_S = 2.0
_READ_TIMEOUT_S = 1.0
_PAUSE_TIMEOUT_S = 2.0
_CLOCK_TOLERANCE = 1e-4  # between the DAQ's crystal and the computer's
_MAX_BATCHES = 10_000
_FULL_SCALE = 0.999  # a converter's top code lies just under its range


class _Batch(NamedTuple):
    samples: int
    mean_rad_s: list[float]
    saturated_axis: str | None


class AnalogGyro(Worker):
    """rate = sign × (volts - zero) / scale,  averaged over the samples since the last reading.

    Each fetch waits for a set number of samples. Asking a USB device how many it has gives an old
    count, and is reported to stall it. A reading's age is counted by the sample clock, so it
    includes the time that the samples spent on their way.
    """

    def __init__(
        self, wiring: GyroInputs, gyro: Gyro, rate_hz: float, session: daq.DaqSession, warn: Warn
    ) -> None:
        gap_s = min(_LONGEST_FETCH_GAP_S, 1.0 / (_FETCHES_PER_TICK * rate_hz))
        super().__init__(f"the gyro on {wiring.device}", gap_s, warn)
        self._wiring = wiring
        self._session = session
        self._range_rad_s = math.radians(gyro.range_deg_s)
        self._zeros_v = np.array([[each.zero_v] for each in wiring.channels])
        self._rad_s_per_v = np.radians([[c.sign / c.volts_per_deg_s] for c in wiring.channels])
        self._task: Any = None
        self._batches: deque[_Batch] = deque(maxlen=_MAX_BATCHES)
        self._sampled_s = time.perf_counter()
        #: When the last sample that was fetched was taken, or else when the task started.
        self._clock_s = self._sampled_s
        self._using_task = threading.Lock()
        self._rate_rad_s = (0.0, 0.0, 0.0)
        self._saturation: str | None = None
        self._latched: str | None = None
        self._clearing = self._pausing = False

    def read(self) -> GyroReading:
        sampled_s = self._sampled_s
        if batches := [self._batches.popleft() for _ in range(len(self._batches))]:
            roll, pitch, yaw = (_weighted_mean(batches, axis) for axis in range(3))
            self._rate_rad_s = roll, pitch, yaw
            axis = next((each.saturated_axis for each in batches if each.saturated_axis), None)
            self._saturation = axis and f"{self._name}: the {axis} axis is saturated"
        age_s = time.perf_counter() - sampled_s
        return GyroReading(self._rate_rad_s, age_s, self._latched or self._saturation)

    def clear_faults(self) -> None:
        self._clearing = self._latched is not None

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._pausing = True
        held = self._using_task.acquire(timeout=_PAUSE_TIMEOUT_S)  # its thread may have hung
        try:
            if held:
                self._release()
            yield
        finally:
            self._clearing, self._pausing = True, False
            if held:
                self._using_task.release()
            self.wake()

    def _open(self) -> None:
        try:
            self._start_task()
        except daq.DaqFailure as error:
            self._release()
            raise DeviceError(f"{self._name}: {daq.explain(error)}") from None
        self._step()
        daq.open_inputs.add(self)

    def _step(self) -> None:
        if self._pausing or (self._latched and not self._clearing):
            return
        with self._using_task:
            try:
                if self._clearing:
                    self._clearing = False
                    self._release()
                    self._start_task()
                self._fetch()
            except daq.DaqFailure as error:
                self._latched = f"{self._name}: {daq.explain(error)}"
            else:
                self._latched = None
                self.wake()  # the next fetch does the waiting

    def _close(self) -> None:
        daq.open_inputs.discard(self)
        with self._using_task:
            self._release()

    def _release(self) -> None:
        daq.release(self._task)
        self._task = None

    def _start_task(self) -> None:
        wiring = self._wiring
        task = self._task = nidaqmx.Task(grpc_options=self._session)
        task.ai_channels.add_ai_voltage_chan(
            ",".join(f"{wiring.device}/{each.channel}" for each in wiring.channels),
            terminal_config=TerminalConfiguration[wiring.terminals.upper()],
            min_val=-wiring.range_v,
            max_val=wiring.range_v,
        )
        task.timing.cfg_samp_clk_timing(
            wiring.sample_rate_hz,
            sample_mode=AcquisitionType.CONTINUOUS,
            samps_per_chan=math.ceil(_BUFFER_S * wiring.sample_rate_hz),
        )
        self._reader = AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False  # it costs one more call a read
        self._sample_rate_hz = task.timing.samp_clk_rate  # the device may round what was asked for
        task.start()
        self._clock_s = time.perf_counter()

    def _fetch(self) -> None:
        behind_s = min(time.perf_counter() - self._clock_s, _BUFFER_S)
        count = max(1, int(max(self._idle_s, behind_s) * self._sample_rate_hz))
        volts = np.empty((3, count))  # the native driver takes only a contiguous array
        timeout_s = _READ_TIMEOUT_S + 1.0 / self._sample_rate_hz
        self._reader.read_many_sample(volts, count, timeout=timeout_s)
        span_s = count / self._sample_rate_hz * (1.0 + _CLOCK_TOLERANCE)
        self._clock_s = min(self._clock_s + span_s, time.perf_counter())
        self._batches.append(self._reduce(volts))
        self._sampled_s = self._clock_s

    def _reduce(self, volts: NDArray[np.float64]) -> _Batch:
        rates = (volts - self._zeros_v) * self._rad_s_per_v
        fullness = np.maximum(abs(volts) / self._wiring.range_v, abs(rates) / self._range_rad_s)
        saturated = np.flatnonzero(fullness.max(axis=1) >= _FULL_SCALE)
        # Means are taken about the first value, so a frozen input reads the same to the last bit.
        mean = rates[:, 0] + (rates - rates[:, :1]).mean(axis=1)
        return _Batch(volts.shape[1], mean.tolist(), AXES[saturated[0]] if saturated.size else None)


def _weighted_mean(batches: list[_Batch], axis: int) -> float:
    first = batches[0].mean_rad_s[axis]
    excess = sum(each.samples * (each.mean_rad_s[axis] - first) for each in batches)
    return first + excess / sum(each.samples for each in batches)
