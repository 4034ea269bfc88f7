"""One line of the check's report."""

from msgspec import Struct


class Finding(Struct, frozen=True):
    check: str
    #: None if it was not tried, or is only advice.
    passed: bool | None
    measured: str
    #: What to do if it did not pass.
    remedy: str = ""


def not_tried(check: str, why: str) -> Finding:
    return Finding(check, None, "not tried", why)
