"""The multiplicative extended Kalman filter for attitude and the sensors' errors."""

import math

import numpy as np
from numpy.typing import ArrayLike

from flight.maths.arrays import Array
from flight.maths.rotations import Quat, turn
from flight.maths.vectors import ZERO, Mat3, Vec3, add, mat3, norm, transform

#: Where each error lies in the state, and so in the columns of a Jacobian.
ATTITUDE = slice(0, 3)
BIAS = slice(3, 6)
#: The gyro's scale and cross-axis errors: a matrix, row by row.
RESPONSE = slice(6, 15)
#: The attitude sensor's latency.
LATENCY = 15
STATES = 16

_EYE_3, _EYE = np.eye(3), np.eye(STATES)
#: The Jacobians of a direct measurement of each.
OF_ATTITUDE, OF_BIAS = _EYE[ATTITUDE], _EYE[BIAS]
_ATTITUDE_TERMS, _BIAS_TERMS = OF_ATTITUDE.T @ OF_ATTITUDE, OF_BIAS.T @ OF_BIAS
_CROSS_TERMS = OF_ATTITUDE.T @ OF_BIAS + OF_BIAS.T @ OF_ATTITUDE
_SMALL_TURN_RAD = 1e-4
#: The covariance takes the ticks since its last step as one steady turn, of at most this much.
_LONGEST_STEP_S = 0.5
_WIDEST_STEP_RAD = 0.05
#: The sigma of an angle that may be anything.
UNKNOWN_RAD = math.pi / math.sqrt(3.0)
_MOTION_SIGMAS = 4.0


class Mekf:
    """The truth is  q ⊗ exp(δθ),  b + δb  and  (I - δM) C,  with δθ in the body.

    The body's rate is  C (reading - b - v),  and  b' = u,  where v and u are white. So

        δθ' = -ω × δθ - δb - δM ω - v.

    `covariance` is of (δθ, δb, δM, δτ), where τ is the attitude sensor's latency. A state whose
    sigma starts at zero stays as it is given. The attitude moves on every tick, but the covariance
    only when it is asked for, or has fallen far behind.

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
        correction: Mat3 | None = None,
        scale_sigma: float = 0.0,
        misalignment_sigma_rad: float = 0.0,
        latency_s: float = 0.0,
        latency_sigma_s: float = 0.0,
    ) -> None:
        self.attitude = attitude
        self.bias_rad_s = bias_rad_s
        #: C, or None while it is the identity.
        self.correction = correction
        self.latency_s = latency_s
        self.angle_walk_rad_per_sqrt_s = angle_walk_rad_per_sqrt_s
        #: Counts the changes of the covariance, so that what is derived from it can be kept.
        self.revision = 0
        self._bias_walk = bias_walk_rad_s_per_sqrt_s**2
        self._start_bias_variance = bias_sigma_rad_s**2
        sigmas = np.full(STATES, latency_sigma_s)
        sigmas[ATTITUDE], sigmas[BIAS] = attitude_sigma_rad, bias_sigma_rad_s
        sigmas[RESPONSE] = np.where(_EYE_3, scale_sigma, misalignment_sigma_rad).flat
        self._covariance: Array = np.diag(sigmas**2)
        self._considered: Array = np.zeros((STATES, 0))
        self._noise_for: tuple[tuple[float, float], Array] = (0.0, 0.0), 0.0 * _EYE
        #: The turn, time and further attitude variance that the covariance has yet to take in.
        self._turn_rad, self._duration_s, self._variance = ZERO, 0.0, 0.0
        self._rate_rad_s = ZERO

    @property
    def covariance(self) -> Array:
        self._catch_up()
        return self._covariance

    @property
    def considered(self) -> Array:
        """The error that one sigma of each considered constant leaves in the state."""
        self._catch_up()
        return self._considered

    @property
    def sigmas(self) -> list[float]:
        """Of each state, in SI units."""
        variances = self.covariance.diagonal()
        if self._considered.size:
            variances = variances + np.square(self._considered).sum(axis=1)
        sigmas: list[float] = np.sqrt(np.abs(variances)).tolist()
        return sigmas

    def consider(self, constants: int) -> None:
        self._considered = np.zeros((STATES, constants))

    def drift_rad(self, duration_s: float) -> float:
        """How far the gyro alone may stray in this time, at the present rate, one sigma."""
        sigmas = self.sigmas
        by_rate = math.hypot(max(sigmas[BIAS]), max(sigmas[RESPONSE]) * norm(self._rate_rad_s))
        by_walks = self.angle_walk_rad_per_sqrt_s**2 + self._bias_walk * duration_s**2 / 3.0
        return math.sqrt((by_rate * duration_s) ** 2 + by_walks * duration_s)

    def real_motion(self, turn_rad: Vec3, duration_s: float) -> Vec3:
        """The turn, less any component that may be only the gyro's noise or bias.

        A still gyro's noise is a turn that the other sensors do not see. Left in a Jacobian, it
        would teach the filter that the gyro reads too high, and more so with every hour at rest.
        """
        entry = self._covariance.item
        bias_variance = max(entry(3, 3), entry(4, 4), entry(5, 5))
        variance = (self.angle_walk_rad_per_sqrt_s**2 + bias_variance * duration_s) * duration_s
        least = _MOTION_SIGMAS**2 * variance
        x, y, z = turn_rad
        return x * (x * x > least), y * (y * y > least), z * (z * z > least)

    def propagate(self, swept_rad: Vec3, duration_s: float, variance: float = 0.0) -> Vec3:
        """Move on by the gyro's integrated reading, bias and all, and give the body's turn.

        `variance` is that of any error in each angle beyond the gyro's noise.
        """
        (x, y, z), (p, q, r) = swept_rad, self.bias_rad_s
        turn_rad = x - p * duration_s, y - q * duration_s, z - r * duration_s
        if self.correction:
            turn_rad = transform(self.correction, turn_rad)
        self.attitude = turn(self.attitude, turn_rad)
        self._turn_rad = x, y, z = add(self._turn_rad, turn_rad)
        self._duration_s += duration_s
        self._variance += variance
        if self._duration_s >= _LONGEST_STEP_S or math.hypot(x, y, z) >= _WIDEST_STEP_RAD:
            self._catch_up()
        return turn_rad

    def update(
        self,
        residual: ArrayLike,
        jacobian: Array,
        noise_covariance: Array,
        gate_sigmas: float = math.inf,
        by_considered: Array | float = 0.0,
    ) -> bool:
        """Take in a measurement whose residual is the Jacobian times the state's error, plus noise.

        `by_considered` is what one sigma of each considered constant adds to the residual.
        It is refused, and nothing changes, if its Mahalanobis distance is past the gate or is NaN.
        """
        # The `dot` method costs half of what `@` does on matrices this small.
        residual, covariance = np.asarray(residual), self.covariance
        cross_covariance = covariance.dot(jacobian.T)
        innovation_covariance = jacobian.dot(cross_covariance) + noise_covariance
        weight = gate_weight = np.linalg.inv(innovation_covariance)
        offsets = None
        if self._considered.size:
            offsets = jacobian.dot(self._considered) + by_considered
            gate_weight = np.linalg.inv(innovation_covariance + offsets.dot(offsets.T))
        if not residual.dot(gate_weight).dot(residual) <= gate_sigmas**2:
            return False
        gain = cross_covariance.dot(weight)
        if offsets is not None:
            self._considered = self._considered - gain.dot(offsets)
        self._absorb(gain.dot(residual).tolist())
        # Joseph's form stays positive when a measurement is far better than the estimate.
        kept = _EYE - gain.dot(jacobian)
        covariance = kept.dot(covariance).dot(kept.T) + gain.dot(noise_covariance).dot(gain.T)
        self._revise(0.5 * (covariance + covariance.T))
        return True

    def restart(self, attitude: Quat, attitude_covariance: Array) -> None:
        """Take up a new attitude, which owes nothing to the old one. The other states are kept."""
        self.attitude = attitude
        covariance = self.covariance.copy()
        covariance[ATTITUDE, :] = covariance[:, ATTITUDE] = 0.0
        covariance[ATTITUDE, ATTITUDE] = attitude_covariance
        self._considered[ATTITUDE] = 0.0
        self._revise(covariance)

    def lose_attitude(self, angle_rad: float) -> None:
        """The body may have turned this much more unseen. Such errors add, and do not average."""
        worst_rad = math.sqrt(self.covariance.diagonal()[ATTITUDE].max())
        self.restart(self.attitude, min(worst_rad + angle_rad, UNKNOWN_RAD) ** 2 * _EYE_3)

    def inflate_bias_covariance(self) -> None:
        """Make the bias at least as uncertain as it was at the start."""
        self._revise(self.covariance + self._start_bias_variance * _BIAS_TERMS)

    def _revise(self, covariance: Array) -> None:
        self._covariance = covariance
        self.revision += 1

    def _absorb(self, error: list[float]) -> None:
        x, y, z, p, q, r, a, b, c, d, e, f, g, h, i, late = error
        self.attitude = turn(self.attitude, (x, y, z))
        self.bias_rad_s = add(self.bias_rad_s, (p, q, r))
        self.latency_s += late
        if any(error[RESPONSE]):
            change = (1.0 - a, -b, -c), (-d, 1.0 - e, -f), (-g, -h, 1.0 - i)
            self.correction = _product(change, self.correction or mat3(_EYE_3))

    def _catch_up(self) -> None:
        """P ← Φ P Φᵀ + Q."""
        turn_rad, duration_s = self._turn_rad, self._duration_s
        if not duration_s:
            return
        step = transition(turn_rad, duration_s, self.real_motion(turn_rad, duration_s))
        covariance = step.dot(self._covariance).dot(step.T) + self._process_noise(duration_s)
        for axis in range(3):
            covariance[axis, axis] += self._variance
        self._revise(covariance)
        if self._considered.size:
            self._considered = step.dot(self._considered)
        x, y, z = turn_rad
        self._rate_rad_s = x / duration_s, y / duration_s, z / duration_s
        self._turn_rad, self._duration_s, self._variance = ZERO, 0.0, 0.0

    def _process_noise(self, duration_s: float) -> Array:
        """Farrenkopf's Q, which leaves out the turn made within the step."""
        key = duration_s, self.angle_walk_rad_per_sqrt_s
        if key != self._noise_for[0]:
            angle, bias = key[1] ** 2 * duration_s, self._bias_walk * duration_s
            noise = (angle + bias * duration_s**2 / 3.0) * _ATTITUDE_TERMS + bias * _BIAS_TERMS
            self._noise_for = key, noise - 0.5 * bias * duration_s * _CROSS_TERMS
        return self._noise_for[1]


def transition(turn_rad: Vec3, duration_s: float, scaled_rad: Vec3) -> Array:
    """Φ over a steady turn, exact for a turn of any size. δM acts on `scaled_rad` of it."""
    angle = norm(turn_rad)
    if angle < _SMALL_TURN_RAD:
        first, second, third = 1.0, 1.0 / 2.0, 1.0 / 6.0
    else:
        first, second = math.sin(angle) / angle, 2.0 * (math.sin(0.5 * angle) / angle) ** 2
        third = (1.0 - first) / angle**2
    step = _EYE.copy()
    step[ATTITUDE, :LATENCY] = [
        (*back, *gyro_sensitivity(mean, duration_s, scaled_rad))
        for back, mean in zip(
            _series(turn_rad, first, second), _series(turn_rad, second, third), strict=True
        )
    ]
    return step


def gyro_sensitivity(axis: Vec3, duration_s: float, turn_rad: Vec3) -> tuple[float, ...]:
    """What δb and δM add to the attitude's error about one axis, over a time and a turn."""
    (a, b, c), (x, y, z) = axis, turn_rad
    a, b, c = -a, -b, -c
    return (
        *(a * duration_s, b * duration_s, c * duration_s),
        *(a * x, a * y, a * z, b * x, b * y, b * z, c * x, c * y, c * z),
    )


def _series(turn_rad: Vec3, once: float, twice: float) -> Mat3:
    """I - once [θ×] + twice [θ×]²."""
    x, y, z = turn_rad
    xy, yz, zx = twice * x * y, twice * y * z, twice * z * x
    xx, yy, zz = twice * x * x, twice * y * y, twice * z * z
    return (
        (1.0 - yy - zz, xy + once * z, zx - once * y),
        (xy - once * z, 1.0 - zz - xx, yz + once * x),
        (zx + once * y, yz - once * x, 1.0 - xx - yy),
    )


def _product(left: Mat3, right: Mat3) -> Mat3:
    (a, b, c), (d, e, f), (g, h, i) = right
    columns = (a, d, g), (b, e, h), (c, f, i)
    return transform(columns, left[0]), transform(columns, left[1]), transform(columns, left[2])
