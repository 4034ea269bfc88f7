"""Sends each watcher its bulletins. Telemetry may be dropped, but events wait their turn."""

from collections import deque
from collections.abc import Iterable
from itertools import islice

from flight.link.port import Port
from flight.link.sessions import Session
from flight.loop import TickRecord
from flight.protocol.declaration import Event, Notice
from flight.protocol.wire import EVENTS_KEPT, Bulletin

_EVENTS_PER_BULLETIN = 50
# A tick that comes early after a late one is still sent, so jitter makes no gaps.
_BURST_BULLETINS = 2
# A client that takes no bulletin is left alone for this long, or until it speaks.
_REST_S = 0.5


class TelemetryPublisher:
    def __init__(self, port: Port) -> None:
        self._port = port
        self._link_events: list[Event] = []
        self._kept: deque[Notice] = deque(maxlen=EVENTS_KEPT)
        #: The number that the next event will have.
        self.next_event = 0

    def emit(self, event: Event) -> None:
        self._link_events.append(event)

    def publish(self, record: TickRecord, sessions: Iterable[Session], now_s: float) -> None:
        telemetry = record.output.telemetry
        if self._link_events or record.output.events:
            notices = [event.notice(telemetry.time_s) for event in self._link_events]
            notices += record.output.events
            self._link_events.clear()
            self._kept += notices
            self.next_event += len(notices)
        for session in sessions:
            behind = session.next_event < self.next_event
            if not session.rate_hz or (now_s < session.due_s and not behind):
                continue
            if now_s >= session.due_s:
                period_s = 1.0 / session.rate_hz
                session.due_s = max(session.due_s, now_s - _BURST_BULLETINS * period_s) + period_s
            session.sequence += 1
            if session.blocked_s > max(session.heard_s, now_s - _REST_S):
                continue
            first = session.next_event
            events, following = self._events_from(first) if behind else ((), first)
            bulletin = Bulletin(
                telemetry, record.timing, events, now_s, session.sequence, first, following
            )
            if self._port.send(session.route, bulletin):
                session.next_event = following
            else:
                session.blocked_s = now_s

    def _events_from(self, number: int) -> tuple[tuple[Notice, ...], int]:
        oldest = self.next_event - len(self._kept)
        start = max(0, number - oldest)
        events = tuple(islice(self._kept, start, start + _EVENTS_PER_BULLETIN))
        return events, oldest + start + len(events)
