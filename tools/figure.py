"""A measured figure, held against a published one or a target."""

from typing import Self

from msgspec import Struct


class Figure(Struct, frozen=True):
    source: str
    case: str
    #: What was published, or the baseline or target.
    published: float | None
    #: None if there was nothing to measure, as when a slew never settles. That fails.
    measured: float | None
    #: The distance allowed from `published`. Zero for a bound, and None if nothing is judged.
    tolerance: float | None
    passed: bool
    unit: str
    rule: str

    @classmethod
    def within(
        cls,
        source: str,
        case: str,
        published: float,
        measured: float | None,
        tolerance: float,
        unit: str,
    ) -> Self:
        passed = measured is not None and bool(abs(measured - published) <= tolerance)
        rule = f"±{tolerance:.3g}"
        return cls(
            source, case, float(published), _plain(measured), float(tolerance), passed, unit, rule
        )

    @classmethod
    def at_most(
        cls, source: str, case: str, bound: float, measured: float | None, unit: str
    ) -> Self:
        passed = measured is not None and bool(measured <= bound)
        return cls(source, case, float(bound), _plain(measured), 0.0, passed, unit, "at most")

    @classmethod
    def at_least(
        cls, source: str, case: str, bound: float, measured: float | None, unit: str
    ) -> Self:
        passed = measured is not None and bool(measured >= bound)
        return cls(source, case, float(bound), _plain(measured), 0.0, passed, unit, "at least")

    @classmethod
    def shown(
        cls, source: str, case: str, published: float | None, measured: float | None, unit: str
    ) -> Self:
        """For comparison only: nothing is judged."""
        return cls(
            source, case, _plain(published), _plain(measured), None, True, unit, "shown only"
        )


def _plain(number: float | None) -> float | None:
    return None if number is None else float(number)
