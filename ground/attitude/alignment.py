"""Sensor alignment from simultaneous sightings (Shuster's method, as UARS 1988 gives it)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flight.maths.arrays import Array
from ground.attitude.arc import Arc
from ground.attitude.residuals import Residuals, alignment_sigmas_rad


class Alignment(NamedTuple):
    """A row for each sensor: the turn from its nominal mounting, about its own axes."""

    misalignment_rad: Array
    sigma_rad: Array
    #: For each sensor, the ticks at which it and another both saw something.
    shared_ticks: NDArray[np.intp]


def shared_ticks(arc: Arc, used: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The ticks with a used measurement from each of two sensors or more."""
    pairs = np.unique(np.column_stack([arc.measured.tick, arc.measured.sensor])[used], axis=0)
    return np.flatnonzero(np.bincount(pairs[:, 0]) > 1)


def align(arc: Arc, misfit: Residuals, used: NDArray[np.bool_]) -> Alignment:
    """The misalignments nearest the nominal mountings that make the sightings agree.

    Each tick's attitude is eliminated, so neither the gyro nor the attitude history matters:
    P⁻¹ = P₀⁻¹ + Σ (CᵀWC - CᵀWH (HᵀWH)⁻¹ HᵀWC).  For two directions the sum's term is the paper's
    [[G, -G], [-G, G]].  A turn of all the sensors together is not seen, and keeps its prior.
    """
    measured, prior_rad = arc.measured, alignment_sigmas_rad(arc)
    rows = used & np.isin(measured.tick, shared_ticks(arc, used))
    ticks, group = np.unique(measured.tick[rows], return_inverse=True)
    weight = measured.noise_rad[rows, None, None] ** -2.0
    # In units of the prior, a sensor that is taken as exact needs no special case.
    columns = np.dstack([misfit.turn_rad, misfit.by_alignment * prior_rad])[rows]

    by_attitude, coupling = np.zeros((len(ticks), 3, 3)), np.zeros((len(ticks), *columns.shape[1:]))
    np.add.at(by_attitude, group, weight * misfit.visible[rows])
    np.add.at(coupling, group, weight * columns)
    absorbed = coupling.mT @ np.linalg.pinv(by_attitude, rcond=1e-12, hermitian=True) @ coupling
    normal = np.sum(weight * columns.mT @ columns, axis=0) - np.sum(absorbed, axis=0)

    covariance = np.linalg.inv(np.eye(len(prior_rad)) + normal[1:, 1:])
    pairs = np.unique(np.column_stack([group, measured.sensor[rows]]), axis=0)
    return Alignment(
        (prior_rad * (covariance @ normal[1:, 0])).reshape(-1, 3),
        (prior_rad * np.sqrt(np.diag(covariance))).reshape(-1, 3),
        np.bincount(pairs[:, 1], minlength=len(arc.sensors)),
    )
