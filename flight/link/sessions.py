"""What flight remembers of each client.

A session's token dies with it, so forgetting a client can never let an old order run again.
"""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field

from flight.protocol.wire import FORGET_AFTER_S, MAX_CLIENTS, Reply

_REPLIES_KEPT = 16
# When every place is taken, a newcomer displaces a client that has been silent this long.
_IDLE_S = 2.0


@dataclass(eq=False, slots=True)
class Session:
    route: bytes
    heard_s: float
    name: str = ""
    token: str = field(default_factory=lambda: secrets.token_hex(12))
    last_id: int = -1
    #: By id. None while the core has yet to answer.
    replies: dict[int, Reply | None] = field(default_factory=dict)
    rate_hz: float = 0.0
    due_s: float = 0.0
    #: When a bulletin last found the client gone, or its queue full.
    blocked_s: float = -math.inf
    sequence: int = 0
    next_event: int = 0

    def remember(self, order_id: int, reply: Reply | None) -> None:
        self.last_id = max(self.last_id, order_id)
        self.replies[order_id] = reply
        if len(self.replies) > _REPLIES_KEPT:
            del self.replies[next(iter(self.replies))]


class Sessions:
    def __init__(self) -> None:
        self._by_route: dict[bytes, Session] = {}

    def __iter__(self) -> Iterator[Session]:
        return iter(self._by_route.values())

    def __len__(self) -> int:
        return len(self._by_route)

    def find(self, route: bytes) -> Session | None:
        return self._by_route.get(route)

    def open(self, route: bytes, now_s: float, operator: Session | None) -> Session | None:
        """The client's session, new or old, or None if there is no room."""
        if route not in self._by_route:
            if len(self) >= MAX_CLIENTS:
                quietest = min((s for s in self if s is not operator), key=lambda s: s.heard_s)
                if now_s - quietest.heard_s < _IDLE_S:
                    return None
                self.close(quietest)
            self._by_route[route] = Session(route, now_s)
        return self._by_route[route]

    def close(self, session: Session) -> None:
        del self._by_route[session.route]

    def forget_the_silent(self, now_s: float, operator: Session | None) -> None:
        for session in list(self):
            if now_s - session.heard_s > FORGET_AFTER_S and session is not operator:
                self.close(session)
