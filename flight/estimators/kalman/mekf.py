"""The multiplicative extended Kalman filter for attitude and gyro bias."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flight.maths.arrays import Array
from flight.maths.rotations import Quat, turn
from flight.maths.vectors import Vec3, add, norm, scale, skew, sub, vec3

#: Where each error lies in the state, and so in the columns of a Jacobian.
ATTITUDE = slice(0, 3)
BIAS = slice(3, 6)

_EYE_3, _EYE_6 = np.eye(3), np.eye(6)
#: The Jacobians of a direct measurement of each.
OF_ATTITUDE, OF_BIAS = _EYE_6[ATTITUDE], _EYE_6[BIAS]
_CROSS_TERMS = np.eye(6, k=3) + np.eye(6, k=-3)
_ATTITUDE_TERMS, _BIAS_TERMS = OF_ATTITUDE.T @ OF_ATTITUDE, OF_BIAS.T @ OF_BIAS
_SMALL_TURN_RAD = 1e-4


class Mekf:
    """The truth is  q ⊗ exp(δθ)  and  b + δb,  with δθ in the body. `covariance` is of (δθ, δb).

    The gyro reads  ω + b + v,  and  b' = u,  where v and u are white. So  δθ' = -ω × δθ - δb - v.

    Constants such as misalignments may be considered, and not estimated. They add  S Sᵀ  to the
    error's covariance, where S is `considered`, and do not change the gain.
    """

    def __init__(
        self,
        attitude: Quat,
        bias_rad_s: Vec3,
        *,
        attitude_sigma_rad: float,
        bias_sigma_rad_s: float,
        angle_walk_rad_per_sqrt_s: float,
        bias_walk_rad_s_per_sqrt_s: float,
    ) -> None:
        self.attitude = attitude
        self.bias_rad_s = bias_rad_s
        self._start_bias_variance = bias_sigma_rad_s**2
        self.covariance: Array = (
            attitude_sigma_rad**2 * _ATTITUDE_TERMS + self._start_bias_variance * _BIAS_TERMS
        )
        #: The error that one sigma of each considered constant leaves in the state.
        self.considered: Array = np.zeros((6, 0))
        self._angle_walk = angle_walk_rad_per_sqrt_s**2
        self._bias_walk = bias_walk_rad_s_per_sqrt_s**2
        self._noise_for: tuple[float, Array] = 0.0, np.zeros((6, 6))

    @property
    def sigmas(self) -> tuple[Vec3, Vec3]:
        """Of the attitude about each body axis, in rad, and of the bias, in rad/s."""
        variances = self.covariance.diagonal()
        if self.considered.size:
            variances = variances + np.square(self.considered).sum(axis=1)
        x, y, z, p, q, r = np.sqrt(np.abs(variances)).tolist()
        return (x, y, z), (p, q, r)

    def consider(self, constants: int) -> None:
        self.considered = np.zeros((6, constants))

    def drift_rad(self, duration_s: float) -> float:
        """How far the gyro alone may stray in this time, one sigma."""
        by_bias = max(self.sigmas[1]) * duration_s
        return math.sqrt(
            by_bias**2 + self._angle_walk * duration_s + self._bias_walk * duration_s**3 / 3.0
        )

    def propagate(self, swept_rad: Vec3, duration_s: float) -> None:
        """Move on by the gyro's integrated reading, bias and all:  P ← Φ P Φᵀ + Q."""
        turn_rad = sub(swept_rad, scale(self.bias_rad_s, duration_s))
        self.attitude = turn(self.attitude, turn_rad)
        step = transition(turn_rad, duration_s)
        self.covariance = step @ self.covariance @ step.T + self._process_noise(duration_s)
        if self.considered.size:
            self.considered = step @ self.considered

    def update(
        self,
        residual: ArrayLike,
        jacobian: Array,
        noise_covariance: Array,
        gate_sigmas: float = math.inf,
        by_considered: Array | float = 0.0,
    ) -> bool:
        """Take in a measurement whose residual is  H (δθ, δb) + noise,  with H the Jacobian.

        `by_considered` is what one sigma of each considered constant adds to the residual.
        It is refused, and nothing changes, if its Mahalanobis distance is past the gate or is NaN.
        """
        residual, covariance = np.asarray(residual), self.covariance
        cross_covariance = covariance @ jacobian.T
        innovation_covariance = jacobian @ cross_covariance + noise_covariance
        weight = gate_weight = np.linalg.inv(innovation_covariance)
        offsets = jacobian @ self.considered + by_considered
        if offsets.size:
            gate_weight = np.linalg.inv(innovation_covariance + offsets @ offsets.T)
        if not residual @ gate_weight @ residual <= gate_sigmas**2:
            return False
        gain = cross_covariance @ weight
        self.considered = self.considered - gain @ offsets
        error = (gain @ residual).tolist()
        self.attitude = turn(self.attitude, vec3(error[ATTITUDE]))
        self.bias_rad_s = add(self.bias_rad_s, vec3(error[BIAS]))
        # Joseph's form stays positive when a measurement is far better than the estimate.
        kept = _EYE_6 - gain @ jacobian
        covariance = kept @ covariance @ kept.T + gain @ noise_covariance @ gain.T
        self.covariance = 0.5 * (covariance + covariance.T)
        return True

    def restart(self, attitude: Quat, attitude_covariance: Array) -> None:
        """Take up a new attitude, which owes nothing to the old one. The bias is kept."""
        self.attitude = attitude
        self.covariance[ATTITUDE, :] = self.covariance[:, ATTITUDE] = 0.0
        self.covariance[ATTITUDE, ATTITUDE] = attitude_covariance
        self.considered[ATTITUDE] = 0.0

    def inflate_attitude_covariance(self, sigma_rad: float) -> None:
        self.covariance = self.covariance + sigma_rad**2 * _ATTITUDE_TERMS

    def inflate_bias_covariance(self) -> None:
        """Make the bias at least as uncertain as it was at the start."""
        self.covariance = self.covariance + self._start_bias_variance * _BIAS_TERMS

    def _process_noise(self, duration_s: float) -> Array:
        """Farrenkopf's Q, which leaves out the turn made within the step."""
        if duration_s != self._noise_for[0]:
            angle, bias = self._angle_walk * duration_s, self._bias_walk * duration_s
            noise = (angle + bias * duration_s**2 / 3.0) * _ATTITUDE_TERMS + bias * _BIAS_TERMS
            self._noise_for = duration_s, noise - 0.5 * bias * duration_s * _CROSS_TERMS
        return self._noise_for[1]


def transition(turn_rad: Vec3, duration_s: float) -> Array:
    """Φ of (δθ, δb) over a steady turn, exact for a turn of any size."""
    angle = norm(turn_rad)
    if angle < _SMALL_TURN_RAD:
        first, second, third = 1.0, 1.0 / 2.0, 1.0 / 6.0
    else:
        first, second = math.sin(angle) / angle, 2.0 * (math.sin(0.5 * angle) / angle) ** 2
        third = (1.0 - first) / angle**2
    once = np.array(skew(turn_rad))
    twice = once @ once
    step = _EYE_6.copy()
    step[ATTITUDE, ATTITUDE] += second * twice - first * once
    step[ATTITUDE, BIAS] = (second * once - third * twice - _EYE_3) * duration_s
    return step
