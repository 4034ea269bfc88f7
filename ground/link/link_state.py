"""What a client knows of flight, built from the messages that come. It does no I/O."""

import math
from collections import deque

from msgspec import Struct
from msgspec.structs import replace

from flight.protocol import wire
from flight.protocol.dictionary import dictionary_hash
from ground.link.inbox import Inbox

# Far more than two computers' clocks drift apart.
_CLOCK_DRIFT = 1e-3
_LEAST_PATIENCE_S = 2.0
_LEAST_STALE_AFTER_S = 1.0
_STALE_AFTER_TICKS = 3
_TICK_LENGTHS_KEPT = 8


class LinkHealth(Struct, frozen=True):
    #: Flight runs, and has been heard from within the longest of 2 s, its heartbeat timeout and
    #: three ticks.
    connected: bool
    #: Why not, with the remedy. Empty while connected.
    problem: str
    #: Wall time since flight made the latest bulletin, so a backlog on the way counts too.
    age_s: float | None
    #: Beyond this age a bulletin is not the present: 1 s, or three ticks of a slow flight.
    stale_after_s: float
    #: Of a heartbeat. It includes the wait for flight's next tick.
    round_trip_s: float | None
    #: Who holds command, and whether that is this client.
    operator: str | None
    in_command: bool
    #: Flight's clients, and the messages that it has rejected from all of them.
    clients: int
    rejected: int
    #: Lost on the way, or because `receive` was not called often enough.
    missed_bulletins: int
    #: Only when a client falls more events behind than are kept for it.
    missed_events: int
    reconnections: int
    #: Times that a new flight process has answered. Its time starts again from zero.
    restarts: int
    #: False if flight is another release. What both ends know still works.
    same_dictionary: bool
    #: As in `welcome`. They are empty until flight is heard, and if it is too old to say.
    rig: str = ""
    devices: dict[str, str] = {}

    @property
    def live(self) -> bool:
        """Whether the latest bulletin may be shown as the present."""
        return self.connected and self.age_s is not None and self.age_s <= self.stale_after_s


class LinkState:
    def __init__(self, past_events: bool) -> None:
        self.inbox = Inbox()
        self.welcome: wire.Welcome | None = None
        self.alive: wire.Alive | None = None
        self.latest: wire.Bulletin | None = None
        self.next_event: int | None = 0 if past_events else None
        self.needs_hello = True
        self.ended = False
        #: The last thing that flight objected to, or that could not be read.
        self.complaint = ""
        self.heard_s = -math.inf
        self.restarts = 0
        #: Telemetry before this tick does not yet show the last answered command.
        self.answered_tick = 0
        self._dictionary = dictionary_hash()
        self._offset_s, self._offset_at_s = -math.inf, 0.0
        self._round_trip_s: float | None = None
        self._tick_lengths_s: deque[float] = deque(maxlen=_TICK_LENGTHS_KEPT)
        self._sequence = self._missed_bulletins = self._missed_events = self._reconnections = 0

    @property
    def tick_length_s(self) -> float:
        """In wall time, which `--speed` changes. The shortest of late, since a stall is no tick."""
        return min(self._tick_lengths_s, default=0.0)

    @property
    def patience_s(self) -> float:
        return max(_LEAST_STALE_AFTER_S, _STALE_AFTER_TICKS * self.tick_length_s)

    def flight_clock_s(self, now_s: float) -> float:
        """Never ahead of the truth, so an order expires no later than it was meant to."""
        return now_s + self._offset_s - _CLOCK_DRIFT * (now_s - self._offset_at_s)

    def connected(self, now_s: float) -> bool:
        if self.welcome is None or self.ended:
            return False
        patience_s = max(self.welcome.heartbeat_timeout_s, self.patience_s, _LEAST_PATIENCE_S)
        return now_s - self.heard_s <= patience_s

    def take_in(self, message: wire.FromFlight, now_s: float) -> None:
        match message:
            case wire.Rejection():
                self.needs_hello |= message.code == "session"
                self.complaint = message.reason
                return
            case wire.Closed():
                self.ended, self.needs_hello, self.alive = True, True, None
                return
        self._reconnections += self.welcome is not None and not self.connected(now_s)
        self.heard_s, self.ended = now_s, False
        match message:
            case wire.Welcome():
                self._open(message)
            case wire.Alive():
                self.alive = message
                if message.echo is not None:
                    self._round_trip_s = now_s - message.echo
            case wire.Reply():
                self.answered_tick = max(self.answered_tick, message.tick)
                return
            case wire.Bulletin():
                self._file(message)
        # The message that was quickest on the way gives the best reading of flight's clock.
        if message.clock_s > self.flight_clock_s(now_s):
            self._offset_s, self._offset_at_s = message.clock_s - now_s, now_s

    def health(self, now_s: float, problem: str) -> LinkHealth:
        connected = self.connected(now_s)
        alive = self.alive if connected else None
        return LinkHealth(
            connected=connected,
            problem="" if connected else problem,
            age_s=self.age_s(now_s),
            stale_after_s=self.patience_s,
            round_trip_s=self._round_trip_s if connected else None,
            operator=alive.operator if alive else None,
            in_command=alive.in_command if alive else False,
            clients=alive.clients if alive else 0,
            rejected=alive.rejected if alive else 0,
            missed_bulletins=self._missed_bulletins + self.inbox.bulletins_dropped,
            missed_events=self._missed_events + self.inbox.events_dropped,
            reconnections=self._reconnections,
            restarts=self.restarts,
            same_dictionary=self.welcome is None or self.welcome.dictionary == self._dictionary,
            rig=self.welcome.rig if self.welcome else "",
            devices=self.welcome.devices if self.welcome else {},
        )

    def age_s(self, now_s: float) -> float | None:
        return max(0.0, self.flight_clock_s(now_s) - self.latest.clock_s) if self.latest else None

    def _open(self, welcome: wire.Welcome) -> None:
        before, self.welcome = self.welcome, welcome
        self.needs_hello, self.complaint = False, ""
        if before and before.session != welcome.session:
            self._sequence, self.alive = 0, None
        if before and before.flight != welcome.flight:
            self.restarts += 1
            self._offset_s, self.latest = -math.inf, None
            self.answered_tick = self.next_event = 0
            self._tick_lengths_s.clear()
            while self.inbox:
                self.inbox.skip()
        if self.next_event is None:
            self.next_event = welcome.next_event
        self.needs_hello = welcome.next_event > self.next_event

    def _file(self, bulletin: wire.Bulletin) -> None:
        if self.next_event is None:  # the welcome was lost
            return
        self._missed_bulletins += max(0, bulletin.sequence - self._sequence - 1)
        self._sequence = bulletin.sequence
        if bulletin.first_event > self.next_event:
            # Some went down with a connection. Asking again brings them all, in order.
            self.needs_hello, events = True, bulletin.events[:0]
        else:
            oldest = bulletin.next_event - len(bulletin.events)
            self._missed_events += max(0, oldest - self.next_event)
            events = bulletin.events[max(0, self.next_event - oldest) :]
            self.next_event = max(self.next_event, bulletin.next_event)
        if self.latest and (ticks := bulletin.telemetry.tick - self.latest.telemetry.tick) > 0:
            self._tick_lengths_s.append((bulletin.clock_s - self.latest.clock_s) / ticks)
        self.latest = replace(bulletin, events=events)
        self.inbox.put(self.latest)
