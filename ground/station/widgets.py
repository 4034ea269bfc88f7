"""The page's own elements. They draw with the three.js and uPlot that come with NiceGUI."""

import time
from collections.abc import Callable

from msgspec import to_builtins
from nicegui import ui

from ground.station import charts, model
from ground.station.snapshot import Snapshot

_REFRESH_S = 0.1


def box(classes: str, tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


class Pulse(ui.element, component="assets/pulse.js"):
    """Calls `refresh` often, but never before the browser has answered the last time.

    So nothing piles up for a slow or frozen tab. `on_seen` gets the `time.monotonic` at which the
    picture that the browser now shows was made.
    """

    def __init__(
        self, refresh: Callable[[], None], on_seen: Callable[[float], None] = lambda _: None
    ) -> None:
        super().__init__()
        self._refresh, self._on_seen = refresh, on_seen
        self._answered = False
        self._beats, self._made_s = 0, 0.0
        self.on("seen", lambda event: self._seen(event.args))
        ui.timer(_REFRESH_S, self._beat)

    def _beat(self) -> None:
        if self._answered:
            self._answered, made_s = False, time.monotonic()
            self._refresh()
            self._beats, self._made_s = self._beats + 1, made_s
            self.run_method("beat", self._beats)

    def _seen(self, beat: object) -> None:
        if beat == self._beats:
            self._answered = True
            self._on_seen(self._made_s)


class Rig(ui.element, component="assets/rig.js"):
    """The vehicle in three dimensions."""

    def __init__(self) -> None:
        super().__init__()
        self._history: charts.History | None = None
        self._pose: list[object] = []

    def show(self, snapshot: Snapshot) -> None:
        craft, now = snapshot.craft, snapshot.telemetry
        if snapshot.history is not self._history:
            self._history, self._pose = snapshot.history, []
            parts = to_builtins([model.pedestal(), model.body(craft), model.target()])
            self.run_method("build", *parts, model.DIAL_RADIUS_M)
        pose = to_builtins([now.quaternion_xyzw, now.target_xyzw, model.moving_parts(craft, now)])
        if pose != self._pose:
            self._pose = pose
            self.run_method("pose", *pose)


class Strips(ui.element, component="assets/strips.js"):
    """The charts. Live, they scroll. In playback they hold the whole run, with a cursor."""

    def __init__(self, *, scrolling: bool) -> None:
        super().__init__()
        self._scrolling = scrolling
        self._history: charts.History | None = None
        self._mark = 0
        self._time_s: float | None = None

    def show(self, snapshot: Snapshot) -> None:
        history, time_s = snapshot.history, snapshot.telemetry.time_s
        if history is not self._history:
            self._history, self._mark = history, 0
            span_s = history.span_s if self._scrolling else None
            self.run_method("build", to_builtins(charts.charts(snapshot.craft)), span_s)
        samples, self._mark = history.since(self._mark)
        if samples or time_s != self._time_s:
            self._time_s = time_s
            self.run_method("extend", samples, time_s)
