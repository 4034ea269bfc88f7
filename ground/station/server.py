"""Serves the page on loopback."""

import gc
import socket
from collections.abc import Callable
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from config.errors import InputError
from ground.station.guard import HOST, Guard

_COLLECT_EVERY_S = 5.0
_STYLE = Path(__file__).parent / "assets" / "station.css"
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="#62b6ff">'
    '<path d="M0 4h5v3h6V4h5v8h-5V9H5v3H0z"/><circle cx="8" cy="8" r="2"/></svg>'
)


def listen(port: int) -> socket.socket:
    """Port 0 takes any free one."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"--port {port}: {error.strerror}; choose another") from None


def serve(
    listener: socket.socket, build_page: Callable[[], object], on_ready: Callable[[str, str], None]
) -> None:
    """Run until a signal, once in a process. `build_page` is called for each visit.

    `on_ready` gets the page's address, and another that leads to it only once.
    """
    site = FastAPI(openapi_url=None)
    guard, origin = Guard(site), f"http://{HOST}:{listener.getsockname()[1]}"

    @ui.page("/")
    def page() -> None:
        ui.add_css(_STYLE)
        build_page()

    # A closed page is a megabyte of cycles, which Python would seldom get round to. With all that
    # is loaded by now set aside, a collection is too short to hold up an abort.
    app.on_startup(gc.freeze)
    app.timer(_COLLECT_EVERY_S, gc.collect)
    app.on_startup(lambda: on_ready(f"{origin}/{guard.token}/", f"{origin}/{guard.ticket}"))
    ui.run_with(
        site,
        mount_path=f"/{guard.token}",
        title="SIMSAT station",
        favicon=_ICON,
        dark=True,
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=10.0,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        guard, log_level="error", proxy_headers=False, timeout_graceful_shutdown=2
    )
    uvicorn.Server(config).run([listener])
