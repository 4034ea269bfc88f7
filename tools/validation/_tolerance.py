"""The usual tolerance of a reproduction."""

from tools.figure import Figure


def within_pct(
    source: str, case: str, published: float, measured: float | None, unit: str, pct: float = 1.0
) -> Figure:
    return Figure.within(source, case, published, measured, 0.01 * pct * abs(published), unit)
