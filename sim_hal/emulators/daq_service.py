"""The calls of NI's gRPC device server that nidaqmx makes for our tasks."""

import itertools
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import grpc

from sim_hal.emulators.daq import Daq, NiError, SamplesPendingError, Task, Watchdog
from sim_hal.emulators.daq_stubs import message_types, stubs_have_changed

_Fields = dict[str, Any] | None

_ONE_CHANNEL_A_LINE = 0
_CONTINUOUS = 10123
_LEVELS = {10192: True, 10214: False}
_RESET_TIMER = 0
_TASK_NAME = 0x1276
_SAMPLE_RATE = 0x1344
_TRISTATE = 0x18F3
_LEAST_WAIT_S = 0.002
_SAMPLES_AVAILABLE = 0x1223
_WATCHDOG_EXPIRED = 0x21A8


class DaqService:
    """Each call takes its request, and returns the fields of its response.

    It runs inside `turn`, which brings the DAQ up to date, and may stall or raise `NiError`.
    """

    def __init__(self, daq: Daq, turn: Callable[[], AbstractContextManager[None]]) -> None:
        self._daq = daq
        self._turn = turn
        self._task_numbers = itertools.count()

    def handler(self) -> Any:
        calls: dict[str, Callable[[Any], _Fields]] = {
            "CreateTask": lambda _: self._add(Task()),
            "CreateWatchdogTimerTaskEx": self._create_watchdog,
            "CreateDOChan": self._create_outputs,
            "CreateAIVoltageChan": self._create_inputs,
            "CfgSampClkTiming": self._configure_clock,
            "CfgWatchdogDOExpirStates": self._configure_expiry,
            "StartTask": lambda request: self._daq.start(self._task(request)),
            "StopTask": lambda request: self._daq.stop(self._task(request)),
            "ClearTask": self._clear,
            "WriteDigitalLines": self._write,
            "ReadAnalogF64": self._read,
            "ControlWatchdogTask": self._control_watchdog,
            "ResetDevice": lambda request: self._daq.reset(request.device_name),
            "SetChanAttributeBool": self._set_tristate,
            "GetTimingAttributeDouble": self._attribute,
            "GetTaskAttributeString": self._attribute,
            "GetReadAttributeUInt32": self._attribute,
            "GetWatchdogAttributeBool": self._attribute,
        }
        methods = {name: self._method(name, call) for name, call in calls.items()}
        return grpc.method_handlers_generic_handler("nidaqmx_grpc.NiDAQmx", methods)

    def _method(self, name: str, call: Callable[[Any], _Fields]) -> Any:
        request_type, response_type = message_types(name)

        def answer(request: Any, context: Any) -> Any:
            try:
                return response_type(**(self._patiently(call, request) or {}))
            except NiError as error:
                context.set_trailing_metadata([("ni-error", str(error.code))])
                context.abort(grpc.StatusCode.UNKNOWN, str(error))
            except (AttributeError, ValueError) as error:  # a message has lost a field
                context.abort(grpc.StatusCode.UNKNOWN, stubs_have_changed(error))

        return grpc.unary_unary_rpc_method_handler(
            answer, request_type.FromString, response_type.SerializeToString
        )

    def _patiently(self, call: Callable[[Any], _Fields], request: Any) -> _Fields:
        """A read waits for its samples, and lets other calls through meanwhile."""
        began_s = time.monotonic()
        while True:
            try:
                with self._turn():
                    return call(request)
            except SamplesPendingError as pending:
                if (left_s := began_s + request.timeout - time.monotonic()) <= 0.0:
                    raise
                time.sleep(min(left_s, max(pending.wait_s, _LEAST_WAIT_S)))

    def _task(self, request: Any) -> Task:
        return self._daq.task(request.task.name, Task)

    def _add(self, task: Task) -> _Fields:
        name = f"_unnamedTask<{next(self._task_numbers)}>"
        self._daq.tasks[name] = task
        return {"task": {"name": name}, "new_session_initialized": True}

    def _create_watchdog(self, request: Any) -> _Fields:
        return self._add(self._daq.new_watchdog(request.device_name, request.timeout))

    def _create_outputs(self, request: Any) -> None:
        _require(request.line_grouping_raw == _ONE_CHANNEL_A_LINE, "grouped lines")
        self._daq.add_channels(self._task(request), "DO", request.lines)

    def _create_inputs(self, request: Any) -> None:
        task = self._task(request)
        self._daq.set_range(task, max(-request.min_val, request.max_val))
        self._daq.add_channels(task, "AI", request.physical_channel)

    def _configure_clock(self, request: Any) -> None:
        _require(request.sample_mode_raw == _CONTINUOUS, "finite sampling")
        self._daq.set_clock(self._task(request), request.rate, request.samps_per_chan)

    def _configure_expiry(self, request: Any) -> None:
        lines, states = self._daq.expand(request.channel_names, "DO"), request.expir_state_array
        _require(len(lines) == len(states) and set(states) <= set(_LEVELS), "these expiry states")
        watchdog = self._daq.task(request.task.name, Watchdog)
        levels = dict(zip(lines, map(_LEVELS.__getitem__, states), strict=True))
        self._daq.set_safe_levels(watchdog, levels)

    def _set_tristate(self, request: Any) -> None:
        _require(request.attribute_raw == _TRISTATE, f"attribute {request.attribute_raw:#x}")
        self._daq.set_tristate(self._task(request), request.value)

    def _clear(self, request: Any) -> None:
        if task := self._daq.tasks.pop(request.task.name, None):
            self._daq.stop(task)

    def _write(self, request: Any) -> _Fields:
        task = self._task(request)
        if not (task.running or request.auto_start):
            raise NiError(-200846, "A task that is not running takes no write without auto start.")
        _require(request.num_samps_per_chan == 1, "this kind of write")
        self._daq.write(task, request.write_array)
        return {"samps_per_chan_written": 1}

    def _read(self, request: Any) -> _Fields:
        task, count = self._task(request), request.num_samps_per_chan
        if request.array_size_in_samps < count * len(task.channels):
            raise NiError(-200229, "The array is too small for the samples requested.")
        return {"read_array": self._daq.read(task, count), "samps_per_chan_read": count}

    def _control_watchdog(self, request: Any) -> None:
        watchdog = self._daq.task(request.task.name, Watchdog)
        if request.action_raw == _RESET_TIMER:
            self._daq.feed(watchdog)
        else:
            self._daq.clear_expiration()

    def _attribute(self, request: Any) -> _Fields:
        task, attribute = self._task(request), request.attribute_raw
        if attribute == _SAMPLES_AVAILABLE:
            return {"value": self._daq.poll_count(task)}
        if attribute == _SAMPLE_RATE:
            return {"value": task.rate_hz}
        if attribute == _WATCHDOG_EXPIRED:
            _require(task.running, "asking a stopped watchdog")
            return {"value": self._daq.expired}
        _require(attribute == _TASK_NAME, f"attribute {attribute:#x}")
        return {"value": request.task.name}


def _require(supported: bool, what: str) -> None:
    if not supported:
        raise NiError(-200077, f"The emulated DAQ does not support {what}.")
