"""The continuous algebraic Riccati equation, solved fast enough for every tick."""

import numpy as np
from scipy.linalg.lapack import dgees, dgesv, dpotrf

from flight.maths.arrays import Array

_RESIDUAL_TOLERANCE = 1e-6


class RiccatiError(ArithmeticError):
    """There is no stabilising solution, or the one found fails its check."""


def solve_riccati(a: Array, g: Array, q: Array) -> Array:
    """The stabilising P of  AᵀP + PA - PGP + Q = 0,  where G = BR⁻¹Bᵀ and Q is positive definite.

    Laub's method: P comes from the stable invariant subspace of the Hamiltonian matrix, found by
    an ordered Schur decomposition. P is then checked to solve the equation and to be positive
    definite, which by Lyapunov's theorem makes A - GP stable.
    """
    size = len(a)
    hamiltonian = np.empty((2 * size, 2 * size), order="F")
    hamiltonian[:size, :size] = a
    hamiltonian[:size, size:] = -g
    hamiltonian[size:, :size] = -q
    hamiltonian[size:, size:] = -a.T
    if not np.isfinite(hamiltonian).all():
        raise RiccatiError("the model is not finite")

    _, stable_count, _, _, basis, _, failed = dgees(
        _is_stable, hamiltonian, sort_t=1, lwork=6 * size, overwrite_a=1
    )
    if failed or stable_count != size:
        raise RiccatiError("the Hamiltonian has eigenvalues on the imaginary axis")
    _, _, solution, singular = dgesv(basis[:size, :size].T, basis[size:, :size].T)
    if singular:
        raise RiccatiError("the model cannot be stabilised")

    p: Array = solution
    drift = p.dot(a)
    control = p.dot(g).dot(p)
    residual = drift + drift.T - control + q
    if not np.vdot(residual, residual) <= _RESIDUAL_TOLERANCE**2 * np.vdot(q, q):
        raise RiccatiError("the solution does not satisfy the equation")
    if dpotrf(p)[1]:
        raise RiccatiError("the solution is not positive definite")
    return p


def _is_stable(real: float, _imaginary: float) -> bool:
    return real < 0.0
