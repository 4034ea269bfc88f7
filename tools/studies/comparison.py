"""A measured figure, held against what it should be."""

from typing import Literal, Self

from msgspec import Struct

#: What the expected value rests on: a figure that a paper prints, a closed form (or an independent
#: reference, such as a conservation law), or a criterion of our own.
Basis = Literal["paper", "closed_form", "criterion"]


class Comparison(Struct, frozen=True):
    source: str
    case: str
    #: The expected value. Only a `basis` of "paper" means that someone published it.
    published: float | None
    #: None if there was nothing to measure, as when a slew never settles. That fails.
    measured: float | None
    #: The distance allowed from `published`. Zero for a bound, and None if nothing is judged.
    tolerance: float | None
    #: False only for a row that is judged and misses, so that a script may require it of all.
    passed: bool
    unit: str
    rule: str
    basis: Basis
    #: False for a row that is only shown, such as a known miss.
    judged: bool

    @classmethod
    def within(
        cls,
        source: str,
        case: str,
        published: float,
        measured: float | None,
        tolerance: float,
        unit: str,
        basis: Basis = "criterion",
    ) -> Self:
        passed = measured is not None and bool(abs(measured - published) <= tolerance)
        numbers = float(published), _plain(measured), float(tolerance)
        return cls(source, case, *numbers, passed, unit, f"±{tolerance:.3g}", basis, True)

    @classmethod
    def at_most(
        cls,
        source: str,
        case: str,
        bound: float,
        measured: float | None,
        unit: str,
        basis: Basis = "criterion",
    ) -> Self:
        passed = measured is not None and bool(measured <= bound)
        numbers = float(bound), _plain(measured), 0.0
        return cls(source, case, *numbers, passed, unit, "at most", basis, True)

    @classmethod
    def at_least(
        cls,
        source: str,
        case: str,
        bound: float,
        measured: float | None,
        unit: str,
        basis: Basis = "criterion",
    ) -> Self:
        passed = measured is not None and bool(measured >= bound)
        numbers = float(bound), _plain(measured), 0.0
        return cls(source, case, *numbers, passed, unit, "at least", basis, True)

    @classmethod
    def shown(
        cls,
        source: str,
        case: str,
        published: float | None,
        measured: float | None,
        unit: str,
        basis: Basis = "criterion",
    ) -> Self:
        """For comparison only: nothing is judged."""
        numbers = _plain(published), _plain(measured), None
        return cls(source, case, *numbers, True, unit, "shown only", basis, False)


def _plain(number: float | None) -> float | None:
    return None if number is None else float(number)
