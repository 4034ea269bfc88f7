"""The usual tolerance of a reproduction."""

from tools.studies.comparison import Basis, Comparison


def within_pct(
    source: str,
    case: str,
    published: float,
    measured: float | None,
    unit: str,
    pct: float = 1.0,
    *,
    basis: Basis = "criterion",
) -> Comparison:
    return Comparison.within(
        source, case, published, measured, 0.01 * pct * abs(published), unit, basis
    )
