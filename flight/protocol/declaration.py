"""The bases of every command and event."""

import re
from typing import Any, ClassVar, Literal

import msgspec

Severity = Literal["info", "warning", "fault"]


def about(description: str, **bounds: Any) -> msgspec.Meta:
    """A field's help and bounds, for use in `Annotated`. Bounds also keep out NaN and infinity."""
    return msgspec.Meta(description=description, **bounds)


def plain_number(value: Any) -> Any:
    """An encoder's hook for numpy's numbers and arrays, which a lab's own algorithm may report."""
    if not hasattr(value, "tolist"):
        raise NotImplementedError(f"telemetry cannot carry a {type(value).__name__}")
    return value.tolist()


def snake_case(class_name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])|(?<=[a-z])(?=\d)", "_", class_name).lower()


class Command(
    msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag_field="command", tag=snake_case
):
    """The class's name, in snake case, is the command's. Its docstring is the help."""

    #: A query only asks, so any client may send it.
    query: ClassVar[bool] = False
    #: It leaves flight as it was, but is logged, once. Any client may send this too.
    bystander: ClassVar[bool] = False


class Notice(msgspec.Struct, frozen=True):
    """An event as it is logged and sent, which can be read without its declaration."""

    time_s: float
    name: str
    severity: Severity
    text: str
    data: dict[str, Any]

    def is_a(self, *events: type["Event"]) -> bool:
        return any(self.name == event.event_name for event in events)

    def __str__(self) -> str:
        return f"{self.time_s:9.2f} s  {self.severity:7}  {self.text}"


class Event(msgspec.Struct, frozen=True):
    """Something that happened. `text` is a format string over the fields."""

    #: What logs and clients call it. A lab's own event may leave it to its class's name.
    event_name: ClassVar[str]
    severity: ClassVar[Severity] = "info"
    text: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "event_name" not in vars(cls):
            cls.event_name = snake_case(cls.__name__)

    def notice(self, time_s: float) -> Notice:
        data = msgspec.structs.asdict(self)
        return Notice(time_s, self.event_name, self.severity, self.text.format(**data), data)
