"""The figures that sum up a batch solution."""

import warnings

import numpy as np
from msgspec import Struct
from scipy.spatial.transform import Rotation

from config.schema import Vec3
from flight.maths.arrays import Array
from flight.maths.rotations import Quat, to_euler
from flight.maths.vectors import vec3
from ground.attitude.alignment import align
from ground.attitude.batch import Solution
from ground.attitude.units import arcsec, rms_arcsec, three_sigma_arcsec

#: Past these, the stated noise does not describe the data, and so neither does the covariance.
_WORST_FIT = 2.0
_MOST_REJECTED = 0.25


class SensorAlignment(Struct, frozen=True):
    """The turn from the nominal mounting, about the sensor's axes."""

    simultaneous_sightings: int
    misalignment_arcsec: Vec3
    three_sigma_arcsec: Vec3
    #: The setting of that name, with the misalignment taken up.
    mounting_deg: Vec3


class SensorFit(Struct, frozen=True):
    used: int
    rejected: int
    #: About the sensor's axes. None if nothing was used.
    residual_rms_arcsec: Vec3 | None
    #: None unless it has an alignment uncertainty, and saw something at the same tick as another.
    alignment: SensorAlignment | None


class Summary(Struct, frozen=True):
    """Vectors are about the body's roll, pitch and yaw axes."""

    epoch_s: float
    end_s: float
    epoch_quaternion_xyzw: Quat
    epoch_yaw_pitch_roll_deg: Vec3
    epoch_three_sigma_arcsec: Vec3
    end_three_sigma_arcsec: Vec3
    gyro_bias_deg_s: Vec3
    gyro_bias_three_sigma_deg_s: Vec3
    gyro_spikes: int
    gyro_gaps: int
    iterations: int
    #: The size of the residuals over what the stated uncertainties predict. It should be near 1.
    fit_ratio: float
    onboard_difference_rms_arcsec: Vec3
    end_onboard_difference_arcsec: Vec3
    #: Only a simulated run has these.
    true_error_rms_arcsec: Vec3 | None
    onboard_true_error_rms_arcsec: Vec3 | None
    sensors: dict[str, SensorFit]
    #: Reasons not to trust the solution.
    problems: list[str]


def summarise(solution: Solution) -> Summary:
    arc, covariance = solution.arc, solution.covariance
    x, y, z, w = solution.attitude[0].as_quat().tolist()
    onboard, true_error, onboard_error = solution.error_rad(arc.onboard_xyzw), None, None
    if arc.true_xyzw is not None:
        true_error = rms_arcsec(solution.error_rad(arc.true_xyzw))
        apart = Rotation.from_quat(arc.onboard_xyzw).inv() * Rotation.from_quat(arc.true_xyzw)
        onboard_error = rms_arcsec(apart.as_rotvec())
    return Summary(
        epoch_s=float(arc.time_s[0]),
        end_s=float(arc.time_s[-1]),
        epoch_quaternion_xyzw=(x, y, z, w),
        epoch_yaw_pitch_roll_deg=vec3(np.degrees(to_euler((x, y, z, w)))),
        epoch_three_sigma_arcsec=three_sigma_arcsec(covariance[0]),
        end_three_sigma_arcsec=three_sigma_arcsec(covariance[-1]),
        gyro_bias_deg_s=vec3(np.degrees(solution.bias_rad_s[0])),
        gyro_bias_three_sigma_deg_s=vec3(3.0 * np.degrees(solution.sigma[0, 3:])),
        gyro_spikes=solution.gyro.spikes,
        gyro_gaps=solution.gyro.gaps,
        iterations=solution.iterations,
        fit_ratio=solution.fit_ratio,
        onboard_difference_rms_arcsec=rms_arcsec(onboard),
        end_onboard_difference_arcsec=arcsec(onboard[-1]),
        true_error_rms_arcsec=true_error,
        onboard_true_error_rms_arcsec=onboard_error,
        sensors=_sensor_fits(solution),
        problems=_problems(solution),
    )


def sensor_residuals_rad(solution: Solution) -> Array:
    """Each measurement's residual, as a turn about its sensor's axes."""
    to_sensor = Rotation.from_quat(solution.arc.measured.to_body_xyzw).inv()
    return np.asarray(to_sensor.apply(solution.residuals.turn_rad))


def _sensor_fits(solution: Solution) -> dict[str, SensorFit]:
    arc, residuals_rad = solution.arc, sensor_residuals_rad(solution)
    found = align(arc, solution.residuals, solution.used)
    fits = {}
    for number, sensor in enumerate(arc.sensors):
        own = arc.measured.sensor == number
        used, alignment = own & solution.used, None
        if arc.settings.optics and found.shared_ticks[number] and any(sensor.alignment_rad):
            turn_rad = found.misalignment_rad[number]
            nominal = arc.settings.optics.sensors[sensor.name]
            alignment = SensorAlignment(
                int(found.shared_ticks[number]),
                arcsec(turn_rad),
                arcsec(3.0 * found.sigma_rad[number]),
                _angles_deg(
                    Rotation.from_quat(sensor.mounting) * Rotation.from_rotvec(turn_rad),
                    nominal.mounting_axes,
                ),
            )
        rms = rms_arcsec(residuals_rad[used]) if used.any() else None
        fits[sensor.name] = SensorFit(int(used.sum()), int((own & ~used).sum()), rms, alignment)
    return fits


def _angles_deg(mounting: Rotation, axes: str) -> Vec3:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # the angles still give this mounting
        return vec3(mounting.as_euler(axes.upper(), degrees=True))


def _problems(solution: Solution) -> list[str]:
    problems = []
    if not solution.converged:
        problems.append(f"no convergence in {solution.iterations} iterations; take a shorter span")
    if solution.fit_ratio > _WORST_FIT:
        problems.append(
            f"the residuals are {solution.fit_ratio:.3g} times what the settings predict, so the "
            "uncertainties are too small; check the noise and alignment of the gyro and sensors"
        )
    for number, sensor in enumerate(solution.arc.sensors):
        used = solution.used[solution.arc.measured.sensor == number]
        if (rejected := int((~used).sum())) > _MOST_REJECTED * len(used):
            problems.append(
                f"{rejected} of the {len(used)} measurements of {sensor.name} were rejected; "
                "check it, its mounting and the gyro"
            )
    return problems
