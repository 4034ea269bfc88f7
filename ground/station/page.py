"""The page, in its two forms: live, and playing a log back."""

import math
import time
from collections.abc import Sequence

from nicegui import ui

from ground.station import readings
from ground.station.forms import Commands, button
from ground.station.gateway import PageSession
from ground.station.live import Live
from ground.station.panels import Attitude, Banner, Events, Mode, Readings, panel
from ground.station.recording import Recording
from ground.station.snapshot import Snapshot
from ground.station.widgets import Pulse, Rig, Strips, box

_SPEEDS = (0.25, 1, 4, 16, 64, 256)
_ADRIFT = "STALE: this page has lost the station."
_NO_ABORT = "Stop the rig with `simsat send abort`, or at the rig."


class Display:
    """What both forms show. Each adds its own parts to `header`, `banners` and `main`."""

    def __init__(self, title: str, *, live: bool) -> None:
        self.root = box("station")
        with self.root:
            self.header = box("top", "header")
            self.banners = box("banners")
            self.main = box("live" if live else "playback", "main")
        with self.header:
            with box("brand"):
                ui.label("SIMSAT").classes("name")
                ui.label(title).classes("source")
            self._mode = Mode()
        with self.banners:
            adrift = f"{_ADRIFT} ABORT here will not work. {_NO_ABORT}" if live else _ADRIFT
            Banner("fault adrift-only").show(adrift)
            self._failures = Banner("fault failures")
        with self.main:
            with panel("view data"):
                self._rig, self._attitude = Rig().classes("rig"), Attitude()
            with panel("charts data"):
                self._strips = Strips(scrolling=live).classes("strips")
            with box("foot"):
                with panel("limits data", "Limits"):
                    self._limits = Readings()
                with panel("health data", "Health"):
                    self._health = Readings()
                with panel("events", "Events"):
                    self._events = Events()

    def show(self, snapshot: Snapshot, link: Sequence[readings.Reading] = ()) -> None:
        for part in (self._mode, self._rig, self._attitude, self._strips):
            part.show(snapshot)
        self._failures.show(readings.failures(snapshot))
        self._limits.show(readings.limits(snapshot))
        self._health.show([*readings.loop_health(snapshot), *link])
        self._events.show(snapshot.events)


class LivePage:
    def __init__(self, live: Live) -> None:
        self._live, self._session = live, PageSession(seen_s=-math.inf)
        self._display = display = Display(live.title, live=True)
        with display.header:
            button("ABORT", self._abort, "abort")
        with display.banners:
            self._stale, self._unheard = Banner("warning"), Banner("fault")
        with display.main, panel("commands"):
            self._commands = Commands(live.gateway, self._session)
        self._commands.show(None, live.client.health, fresh=False)
        Pulse(self._refresh, self._seen)

    def _seen(self, made_s: float) -> None:
        self._session.seen_s = made_s

    def _refresh(self) -> None:
        snapshot, health = self._live.snapshot, self._live.client.health
        staleness = self._live.staleness(health)
        self._stale.show(staleness)
        self._display.root.classes(replace="station stale" if staleness else "station")
        self._commands.show(snapshot, health, fresh=not staleness)
        if snapshot:
            self._display.show(snapshot, readings.link_health(health))
            if not staleness and snapshot.telemetry.mode == "safe":
                self._unheard.show("")

    async def _abort(self) -> None:
        answer = await self._commands.report("abort", self._live.gateway.abort())
        unheard = f"ABORT WAS NOT CONFIRMED. Stop the rig by its own switches. ({answer.reason})"
        self._unheard.show("" if answer.accepted else unheard)


class PlaybackPage:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._display = Display(recording.title, live=False)
        self._time_s = recording.start_s
        #: When the time last moved on, while playing.
        self._played_s: float | None = None
        with self._display.header:
            ui.label("PLAYBACK").classes("playback-mark")
        with self._display.main, panel("transport"):
            self._play = button("Play", self._toggle, "go")
            step_s = 1 / recording.moments[0].craft.loop.rate_hz
            end_s = max(recording.end_s, recording.start_s + step_s)
            self._slider = ui.slider(min=self._time_s, max=end_s, step=step_s, value=self._time_s)
            self._slider.on_value_change(self._seek).props("aria-label=time")
            ui.label(f"{recording.end_s:.1f} s")
            self._speed = ui.select({speed: f"{speed:g}×" for speed in _SPEEDS}, value=1)
            self._speed.props("dense outlined options-dense aria-label=speed")
        Pulse(self._refresh)

    def _seek(self) -> None:
        self._time_s = self._slider.value or 0.0

    def _toggle(self) -> None:
        if self._played_s is None and self._time_s >= self._recording.end_s:
            self._slider.set_value(self._recording.start_s)
        self._played_s = time.monotonic() if self._played_s is None else None

    def _refresh(self) -> None:
        if self._played_s is not None:
            now_s, end_s = time.monotonic(), self._recording.end_s
            time_s = min(end_s, self._time_s + (now_s - self._played_s) * self._speed.value)
            self._played_s = now_s if time_s < end_s else None
            self._slider.set_value(time_s)
        self._play.set_text("Play" if self._played_s is None else "Pause")
        self._display.show(self._recording.at(self._time_s))
