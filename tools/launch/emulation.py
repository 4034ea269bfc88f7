"""Starts the emulators' process, and talks to it."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile
from typing import Self

import grpc
import msgspec
from nidaqmx import GrpcSessionOptions

from config.errors import InputError
from config.settings import Settings
from hal.clock import RealTimeClock
from hal.frames import Truth
from hal.priority import serve_the_loop
from sim_hal.emulators import control
from sim_hal.emulators.control import Addresses, Request, Snapshot
from sim_hal.fault_injection import active_fault

_ANSWER_TIMEOUT_S = 10.0
_LOOK_GAP_S = 0.04


class Emulators:
    """A connection to running emulators."""

    def __init__(self, server: str) -> None:
        self.server = server
        # gRPC's own threads take the priority of the one that first uses it.
        with ThreadPoolExecutor(1, initializer=serve_the_loop) as pool:
            options = [("grpc.enable_http_proxy", 0)]
            self._channel = pool.submit(grpc.insecure_channel, server, options).result()
        self.daq_session = GrpcSessionOptions(self._channel, "")
        self._call = self._channel.unary_unary(
            f"/{control.SERVICE}/{control.METHOD}",
            msgspec.msgpack.encode,
            msgspec.msgpack.Decoder(Snapshot).decode,
        )

    def ask(self, request: Request) -> Snapshot:
        snapshot: Snapshot = self._call(request, timeout=_ANSWER_TIMEOUT_S)
        return snapshot

    def look(self) -> Snapshot:
        return self.ask(Request("look"))

    def time(self, settings: Settings) -> "EmulatedTime":
        return EmulatedTime(self, settings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._channel.close()


@contextmanager
def emulator_process(settings: Settings) -> Iterator[Addresses]:
    """Emulate the devices of `settings.hardware`, which must be complete but for its ports."""
    if sys.platform == "win32":
        raise InputError(
            "--hal emulated needs pseudo-terminals, which Windows lacks; use --hal sim, or WSL"
        )
    # In a session of its own, Ctrl-C does not reach it: flight still needs it in order to stop.
    with (
        TemporaryFile() as messages,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "sim_hal.emulators"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            start_new_session=True,
        ) as process,
    ):
        assert process.stdin
        assert process.stdout
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(msgspec.json.encode(settings) + b"\n")
                process.stdin.flush()
            if not (line := process.stdout.readline()):
                messages.seek(0)
                last_words = messages.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise InputError(f"the emulators did not start: {last_words}")
            yield msgspec.json.decode(line, type=Addresses)
        finally:
            process.terminate()
            try:
                process.wait(_ANSWER_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()


class EmulatedTime:
    """The loop's clock, which starts the emulated world at the first tick, and follows its truth.

    It also injects the two faults that belong to the computer: overruns and a full disk.
    """

    def __init__(self, emulators: Emulators, settings: Settings) -> None:
        self._emulators = emulators
        self._faults = settings.sim.faults
        self._period_s = settings.loop.period_s
        self._clock = RealTimeClock(self._period_s)
        self._time_s: float | None = None
        self._truth: Truth | None = emulators.look().truth
        self._closing = threading.Event()
        self._follower = threading.Thread(target=self._follow, name="truth", daemon=True)

    def __enter__(self) -> Self:
        self._follower.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._follower.join()

    def wait(self) -> tuple[int, int]:
        if self._time_s is None:
            self._emulators.ask(Request("start"))
        elif overruns := active_fault(self._faults.overruns, self._time_s):
            for _ in range(overruns.missed_ticks):
                self._clock.wait()
        tick, lateness_ns = self._clock.wait()
        self._time_s = tick * self._period_s
        return tick, lateness_ns

    def truth(self) -> Truth | None:
        """As last seen, up to `_LOOK_GAP_S` ago. None if the emulators have gone."""
        return self._truth

    def log_fault(self) -> str | None:
        full = active_fault(self._faults.disk_full, self._time_s or 0.0)
        return "the log's disk is full (injected)" if full else None

    def _follow(self) -> None:
        serve_the_loop()  # or it could be left waiting with the interpreter's lock in hand
        while not self._closing.wait(_LOOK_GAP_S):
            try:
                self._truth = self._emulators.look().truth
            except grpc.RpcError:
                self._truth = None
