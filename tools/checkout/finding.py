"""One line of the check's report."""

from msgspec import Struct

_VERDICTS = {True: "ok", False: "FAILED", None: "-"}


class Finding(Struct, frozen=True):
    check: str
    #: None if it was not tried, or is only advice.
    passed: bool | None
    measured: str
    #: What to do if it did not pass.
    remedy: str = ""

    def __str__(self) -> str:
        remedy = "" if self.passed or not self.remedy else f"; {self.remedy}"
        return f"{_VERDICTS[self.passed]:8}{self.check:18} {self.measured}{remedy}"


def not_tried(check: str, why: str) -> Finding:
    return Finding(check, None, "not tried", why)
