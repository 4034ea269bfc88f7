"""The station's memory, over an hour of simulated telemetry."""

import asyncio
import re
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from typing import Any
from urllib.parse import urlsplit

import aiohttp
import psutil
import socketio  # type: ignore[import-untyped]

from ground.client import Client
from tools.launch.processes import FlightProcess
from tools.launch.station_process import start_station
from tools.studies.comparison import Comparison

_SOURCE = "station"
_HOUR_MIN = 60
_WARM_UP_MIN = 20
_VISIT_EVERY_MIN = 10
_FLAT_MB = 5.0
_TIMEOUT_S = 120.0


def comparisons(*, full: bool) -> Iterator[Comparison]:
    # At the lower speed, every tick's bulletin reaches the station.
    speed = 12 if full else 100
    with (
        tempfile.TemporaryDirectory() as out,
        FlightProcess("--hal", "sim", "--speed", speed, "--out", out) as flight,
        start_station("--connect", flight.address) as station,
        Client(flight.address, timeout_s=20.0) as operator,
    ):
        process = psutil.Process(station.process.pid)
        resident_mb, pictures = asyncio.run(_soak(station.address, operator, process))
    before, after = resident_mb[_WARM_UP_MIN], resident_mb[_WARM_UP_MIN + _HOUR_MIN]
    yield Comparison.shown(
        _SOURCE, f"station's memory after {_WARM_UP_MIN} minutes", None, before, "MB"
    )
    yield Comparison.at_most(
        _SOURCE, "its growth over the next hour", _FLAT_MB, after - before, "MB"
    )
    yield Comparison.at_least(_SOURCE, "pictures sent to the open page", _HOUR_MIN, pictures, "")


async def _soak(
    address: str, operator: Client, process: psutil.Process
) -> tuple[dict[int, float], int]:
    """A slew each minute. One page is open throughout, one is frozen, and others come and go."""
    resident_mb = {}
    operator.send("arm")
    async with _page(address) as watching, _page(address, frozen=True):
        for minute in range(1, _WARM_UP_MIN + _HOUR_MIN + 1):
            await asyncio.to_thread(_fly_until, operator, minute)
            if minute % _VISIT_EVERY_MIN == 1:
                async with _page(address) as visitor:
                    await asyncio.wait_for(visitor.drawn.wait(), _TIMEOUT_S)
            resident_mb[minute] = process.memory_info().rss / 1e6
    return resident_mb, watching.pictures


def _fly_until(operator: Client, minute: int) -> None:
    operator.send("slew", minute % 2)
    operator.wait_until(lambda now: now.time_s >= 60 * minute, _TIMEOUT_S)


class _Tab:
    def __init__(self) -> None:
        self.pictures = 0
        self.drawn = asyncio.Event()


@asynccontextmanager
async def _page(address: str, *, frozen: bool = False) -> AsyncIterator[_Tab]:
    """Stands in for a browser: it says what the page's scripts say, but draws nothing."""
    async with aiohttp.ClientSession() as session, session.get(address) as response:
        html = await response.text()
    identity = re.search(r"client_id.: .([\w-]+)", html)
    pulse = re.search(r'"(\d+)":\{"tag":"nicegui-pulse".*?"listener_id":"?(\w+)', html)
    assert identity
    assert pulse
    own = {"client_id": identity[1]}
    tab, socket = _Tab(), socketio.AsyncClient(reconnection=False, handle_sigint=False)

    async def answer(beat: str) -> None:
        event = {"id": int(pulse[1]), "listener_id": int(pulse[2]), "args": [beat]}
        await socket.emit("event", own | event)

    async def run_javascript(message: dict[str, Any]) -> None:
        if (beat := re.search(r'"beat", \[(\d+)\]', message["code"])) and not frozen:
            tab.pictures += 1
            tab.drawn.set()
            await answer(beat[1])
            await socket.emit("ack", own | {"next_message_id": message["_id"] + 1})

    socket.on("run_javascript", run_javascript)
    place = urlsplit(address)
    origin, path = f"http://{place.netloc}", f"{place.path}_nicegui_ws/socket.io"
    await socket.connect(
        origin, {"Origin": origin}, transports=["websocket"], socketio_path=path, wait_timeout=60
    )
    try:
        await socket.call("handshake", own | {"tab_id": identity[1], "document_id": identity[1]})
        await answer("0")
        yield tab
    finally:
        await socket.disconnect()
