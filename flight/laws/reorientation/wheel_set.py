"""The three wheels that make a slew."""

from collections.abc import Iterator
from typing import Self

from flight.maths.vectors import Mat3, Vec3, cross, dot, norm, scale, transform
from flight.vehicle import Vehicle

WheelNumbers = tuple[int, int, int]

#: Unit axes that enclose less volume than this are as good as in one plane.
_LEAST_VOLUME = 1e-3


class WheelSet:
    """Their axes are the columns of A. The vehicle's other wheels keep their speeds."""

    def __init__(self, vehicle: Vehicle, numbers: WheelNumbers) -> None:
        self.numbers = numbers
        self._vehicle = vehicle
        self._axes = first, second, third = _axes(vehicle, numbers)
        self._determinant = dot(first, cross(second, third))
        factor = 1.0 / (self._determinant * vehicle.wheel_inertia_kg_m2)
        self._inverse: Mat3 = (
            scale(cross(second, third), factor),
            scale(cross(third, first), factor),
            scale(cross(first, second), factor),
        )

    def speeds_rad_s(self, momentum_n_m_s: Vec3) -> Vec3:
        """The speeds at which the three hold this momentum:  A⁻¹h / I."""
        return transform(self._inverse, momentum_n_m_s)

    def area_ratio(self, normal: Vec3) -> float:
        """Area in a plane of the body, over its image in wheel space:  |det A| / |Aᵀn|.

        This is Schultz's  √(B₁₂B₂₁ - B₁₁²),  in a form that needs no frame to be built.
        """
        return abs(self._determinant) / norm(transform(self._axes, normal))

    def own(self, values: tuple[float, ...]) -> Vec3:
        """These three wheels' values, from one for each wheel of the vehicle."""
        first, second, third = self.numbers
        return values[first - 1], values[second - 1], values[third - 1]

    def spread(self, values: Vec3) -> tuple[float, ...]:
        """One value for each wheel of the vehicle, which is zero for the others."""
        every = [0.0] * len(self._vehicle.wheel_axes)
        for number, value in zip(self.numbers, values, strict=True):
            every[number - 1] = value
        return tuple(every)

    def with_a_spare(self) -> Iterator[Self]:
        """Each usable set that has a spare wheel in place of one of these."""
        for spare in range(1, len(self._vehicle.wheel_axes) + 1):
            for left_out in reversed(self.numbers):
                first, second, third = sorted(spare if n == left_out else n for n in self.numbers)
                numbers = first, second, third
                if spare not in self.numbers and spans_space(self._vehicle, numbers):
                    yield type(self)(self._vehicle, numbers)


def spans_space(vehicle: Vehicle, numbers: WheelNumbers) -> bool:
    first, second, third = _axes(vehicle, numbers)
    return abs(dot(first, cross(second, third))) > _LEAST_VOLUME


def _axes(vehicle: Vehicle, numbers: WheelNumbers) -> Mat3:
    first, second, third = (vehicle.wheel_axes[number - 1] for number in numbers)
    return first, second, third
