"""What a safety check is."""

from abc import ABC, abstractmethod

from msgspec import Struct

from flight.signals import State


class Check(ABC):
    """A check only finds; `Protection` acts."""

    name: str
    remedy: str

    @abstractmethod
    def fails(self, state: State, armed: bool) -> bool:
        """Called exactly once a tick, so it may keep a history."""

    @abstractmethod
    def measured(self, state: State) -> str:
        """The value that was judged, beside its limit."""


class CheckResult(Struct, frozen=True):
    check: str
    passed: bool
    measured: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.check}: {self.measured}; {self.remedy}"
