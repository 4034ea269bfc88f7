"""Linear least squares for a state that moves from tick to tick."""

from typing import NamedTuple

import numpy as np

from flight.maths.arrays import Array


class Chain(NamedTuple):
    """The problem  min Σ (xₖᵀ Wₖ xₖ - 2 gₖᵀ xₖ) + Σ wₖᵀ Qₖ⁻¹ wₖ,  with  xₖ₊₁ = Φₖ xₖ + dₖ + wₖ.

    Each column of g and d is a problem of its own. Q may be singular, or zero.
    """

    information: Array  # W, for each tick
    evidence: Array  # g, for each tick
    transition: Array  # Φ, for each step
    drift: Array  # d, for each step
    noise: Array  # Q, for each step


def solve(chain: Chain) -> tuple[Array, Array]:
    """Each tick's state and its covariance. Raises `LinAlgError` if the data do not fix them.

    A sweep back in time eliminates each w, and leaves the normal equations of the epoch state.
    With Q = 0 they are the textbook  Σ ΦᵀWΦ x₀ = Σ Φᵀg.  A sweep forward then gives the history.
    """
    information, evidence = chain.information.copy(), chain.evidence.copy()
    identity = np.eye(information.shape[-1])
    yielding = np.empty_like(chain.transition)  # (I + Q W)⁻¹, with all later ticks' information
    for k in reversed(range(len(yielding))):
        later, transition = information[k + 1], chain.transition[k]
        yielding[k] = np.linalg.inv(identity + chain.noise[k] @ later)
        back = (yielding[k] @ transition).T
        information[k] += back @ later @ transition
        evidence[k] += back @ (evidence[k + 1] - later @ chain.drift[k])

    states, covariances = np.empty_like(evidence), np.empty_like(information)
    root = np.linalg.inv(np.linalg.cholesky(information[0]))
    covariances[0] = root.T @ root
    states[0] = covariances[0] @ evidence[0]
    states[1:] = yielding @ (chain.drift + chain.noise @ evidence[1:])
    covariances[1:] = yielding @ chain.noise
    for k, onward in enumerate(yielding @ chain.transition):
        states[k + 1] += onward @ states[k]
        covariances[k + 1] += onward @ covariances[k] @ onward.T
    return states, covariances
