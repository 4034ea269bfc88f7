"""The emulators' process. It reads its settings as one line of JSON, and prints its `Addresses`.

It ends on SIGTERM, or `LINGER_S` after its input closes: long enough to show what the devices do
when flight has been killed.
"""

import gc
import math
import os
import select
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import grpc
import msgspec

from config.schema import convert
from config.settings import Settings
from hal.priority import serve_the_loop
from sim_hal.emulators import control
from sim_hal.emulators.daq_service import DaqService
from sim_hal.emulators.rig import EmulatedRig

LINGER_S = 5.0

_IDLE_S = 0.02
_STREAMING_IDLE_S = 0.008  # so that each sample is found before it is due
_SERVER_THREADS = 8


def main() -> None:
    settings = convert(msgspec.json.decode(sys.stdin.buffer.readline()), Settings)
    serve_the_loop()  # it stands in for hardware, which is never late
    endings: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: endings.append(number))
    with TemporaryDirectory(prefix="simsat-") as folder:
        rig = EmulatedRig(settings, Path(folder))
        server = grpc.server(
            ThreadPoolExecutor(_SERVER_THREADS),
            [DaqService(rig.daq, rig.daq_turn).handler(), _control_handler(rig)],
        )
        port = server.add_insecure_port(f"{control.LOOPBACK}:0")
        server.start()
        ports = tuple(str(line.path) for line in rig.bank.lines) if rig.bank else ()
        addresses = control.Addresses(
            f"{control.LOOPBACK}:{port}",
            ports,
            str(rig.vn100.path) if rig.vn100 else None,
            rig.tracker.port if rig.tracker else 0,
        )
        gc.freeze()  # a full collection of all that was imported could outlast the watchdog
        print(msgspec.json.encode(addresses).decode(), flush=True)
        _serve(rig, endings)
    os._exit(0)  # a call that is stalled for good would hold up an orderly exit


def _serve(rig: EmulatedRig, endings: list[int]) -> None:
    lines = rig.bank.lines if rig.bank else []
    sensors = rig.streaming_sensors
    idle_s = _STREAMING_IDLE_S if sensors else _IDLE_S
    parent, leave_at_s = [sys.stdin.fileno()], math.inf
    while not endings and time.monotonic() < leave_at_s:
        rig.serve_wires()
        due_s = [line.next_due_s for line in lines] + [each.outbox.next_due_s for each in sensors]
        wait_s = min([idle_s, *(at_s - time.monotonic() for at_s in due_s)])
        plugged = [line.descriptor for line in lines if line.descriptor is not None]
        plugged += [each.descriptor for each in sensors]
        ready, _, _ = select.select(plugged + parent, [], [], max(0.0, wait_s))
        if parent and parent[0] in ready and not os.read(parent[0], 4096):
            parent, leave_at_s = [], time.monotonic() + LINGER_S


def _control_handler(rig: EmulatedRig) -> Any:
    method = grpc.unary_unary_rpc_method_handler(
        lambda request, _: rig.control(request),
        msgspec.msgpack.Decoder(control.Request).decode,
        msgspec.msgpack.encode,
    )
    return grpc.method_handlers_generic_handler(control.SERVICE, {control.METHOD: method})


if __name__ == "__main__":
    main()
