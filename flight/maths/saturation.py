"""Limits on a set of actuators."""

from collections.abc import Sequence

from flight.maths.vectors import largest

#: For each wheel, its least and greatest acceleration. Each range includes zero.
Bounds = Sequence[tuple[float, float]]


def scaled_within(values: Sequence[float], limit: float) -> Sequence[float]:
    """If one passes the limit, all are scaled back together, so that a torque keeps its axis."""
    most = largest(values)
    if not most > limit:
        return values
    scaled = []
    for value in values:
        scaled.append(value * limit / most)  # noqa: PERF401 (slower in Python 3.11)
    return scaled
