"""The geometry of single-gimbal control moment gyros. Momentum is in units of one rotor's."""

import math
from collections.abc import Iterable, Sequence

from flight.maths.vectors import ZERO, Mat3, Vec3, add, combine, cross, dot, scale, transform, unit


class CmgArray:
    """Rotor i points along  sᵢ cos σᵢ + (gᵢ × sᵢ) sin σᵢ,  for gimbal axis g and spin axis s."""

    def __init__(self, axes: Iterable[Vec3], spin_axes: Iterable[Vec3]) -> None:
        self.axes = tuple(map(unit, axes))
        #: For each rotor, where it points at gimbal angles of 0° and 90°.
        self.planes = tuple(
            (spin, cross(axis, spin))
            for axis, spin in zip(self.axes, map(unit, spin_axes), strict=True)
        )

    def rotors(self, angles_rad: Sequence[float]) -> list[Vec3]:
        return [
            combine(plane, (math.cos(angle), math.sin(angle)))
            for plane, angle in zip(self.planes, angles_rad, strict=True)
        ]

    def momentum(self, angles_rad: Sequence[float]) -> Vec3:
        return combine(self.rotors(angles_rad), [1.0] * len(self.axes))

    def jacobian(self, angles_rad: Sequence[float]) -> "Jacobian":
        return Jacobian(self.axes, self.rotors(angles_rad))


class Jacobian:
    """The matrix C in  H' = Cσ',  at one set of gimbal angles."""

    def __init__(self, axes: Sequence[Vec3], rotors: Sequence[Vec3]) -> None:
        self._rotors = rotors
        self.columns = [cross(axis, rotor) for axis, rotor in zip(axes, rotors, strict=True)]
        x, y, z = (combine(self.columns, row) for row in zip(*self.columns, strict=True))
        self._gram = x, y, z
        #: det(CCᵀ). It is zero at a singularity, where some axis can be given no torque.
        self.determinant = abs(dot(x, cross(y, z)))

    def solve(self, change: Vec3, damping: Mat3 = (ZERO, ZERO, ZERO)) -> list[float]:
        """Cᵀ(CCᵀ + D)⁻¹ times `change`, for a symmetric D. Without one, C must not be singular."""
        x, y, z = map(add, self._gram, damping)
        weights = scale(transform(_adjugate((x, y, z)), change), 1.0 / dot(x, cross(y, z)))
        return [dot(column, weights) for column in self.columns]

    def determinant_gradient(self) -> list[float]:
        """∂det/∂σᵢ = -2 hᵢᵀ adj(CCᵀ) cᵢ,  by Jacobi, since column cᵢ turns toward -hᵢ."""
        adjugate = _adjugate(self._gram)
        return [
            -2.0 * dot(rotor, transform(adjugate, column))
            for rotor, column in zip(self._rotors, self.columns, strict=True)
        ]


def _adjugate(symmetric: Mat3) -> Mat3:
    x, y, z = symmetric
    return cross(y, z), cross(z, x), cross(x, y)
