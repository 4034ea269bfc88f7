"""Bulletins that wait to be read."""

from collections import deque

from msgspec.structs import replace

from flight.protocol.declaration import Notice
from flight.protocol.wire import Bulletin

BULLETINS_KEPT = 2000
EVENTS_CARRIED = 10_000


class Inbox:
    """When a bulletin is dropped, its events pass to the next one that is read."""

    def __init__(self) -> None:
        self._bulletins: deque[Bulletin] = deque()
        self._carried: deque[Notice] = deque(maxlen=EVENTS_CARRIED)
        self.bulletins_dropped = self.events_dropped = 0

    def __len__(self) -> int:
        return len(self._bulletins)

    def put(self, bulletin: Bulletin) -> None:
        if len(self._bulletins) == BULLETINS_KEPT:
            self.skip()
            self.bulletins_dropped += 1
        self._bulletins.append(bulletin)

    def get(self) -> Bulletin:
        bulletin = self._bulletins.popleft()
        if self._carried:
            bulletin = replace(bulletin, events=(*self._carried, *bulletin.events))
            self._carried.clear()
        return bulletin

    def skip(self) -> Bulletin:
        """The next bulletin, whose events are kept for a later `get`."""
        bulletin = self._bulletins.popleft()
        self.events_dropped += max(0, len(self._carried) + len(bulletin.events) - EVENTS_CARRIED)
        self._carried += bulletin.events
        return bulletin
