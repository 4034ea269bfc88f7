"""The rig's dynamics, flown for many sets of parameters at once. It shares no code with the sim."""

import numpy as np

from flight.maths.arrays import Array
from flight.vehicle import Vehicle
from ground.identify.experiment import Experiment

# Where each parameter lies in a set. Scales are over the nominal value.
#: The scale of each axis's thrust, the plus way and then the minus way.
THRUST_SCALES = slice(0, 6)
BODY_SCALES = slice(6, 9)
WHEEL_SCALE = 9
BIAS_RAD_S = slice(10, 13)
START_RATE_RAD_S = slice(13, 16)
#: About roll and pitch.
IMBALANCE_N_M = slice(16, 18)
SAG_N_M = 18
DRAG_N_M_S = 19
VALVE_DELAY_S = 20
BOTTLE_ARM_M = 21
FLEX_N_M = 22
#: Added to the tensor's xy, xz and yz entries, each over the geometric mean of its two moments.
PRODUCTS = slice(23, 26)
#: E, row by row, where the gyro reads (I + E) ω. Its diagonal is the scale errors.
GYRO_ERRORS = slice(26, 35)
#: How far the body at the start is turned about roll and pitch from where it was believed to be.
START_TILT_RAD = slice(35, 37)
PARAMETERS = 37

_LEAST_SCALE = 0.01
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def nominal_parameters() -> Array:
    """The vehicle as its settings have it, in perfect balance."""
    values = np.zeros(PARAMETERS)
    values[THRUST_SCALES] = values[BODY_SCALES] = values[WHEEL_SCALE] = 1.0
    return values


def least_parameters() -> Array:
    least = np.full(PARAMETERS, -np.inf)
    least[BODY_SCALES] = least[WHEEL_SCALE] = _LEAST_SCALE
    return least


def body_inertia_kg_m2(nominal: Array, scales: Array) -> Array:
    """Each moment is scaled by its own factor, and each product by the two axes' geometric mean."""
    root = np.sqrt(scales)
    scaled: Array = nominal * root[..., :, None] * root[..., None, :]
    return scaled


class RigModel:
    """Integrates  H' = H × ω + τ + m × d - cω  and  d' = d × ω,  with  ω = J⁻¹(H - h).

    h comes from the measured wheel speeds, and τ from the valves, after their delay. d is down in
    the body, and m is weight times the offset of the centre of mass, which moves as gas is used
    and as the frame bends in roll.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        vehicle, thrusters = Vehicle(experiment.settings), experiment.settings.thrusters
        axes = np.array(vehicle.wheel_axes).reshape(-1, 3)
        self._body = np.array(experiment.settings.body.inertia_kg_m2, dtype=float)
        self._wheels = vehicle.wheel_inertia_kg_m2 * axes.T @ axes
        self._stored = vehicle.wheel_inertia_kg_m2 * experiment.wheel_speeds_rad_s @ axes
        self._impulses = experiment.valve_seconds * np.array(vehicle.valve_torques_n_m)
        #: The weight of gas that goes with a unit of angular impulse about each axis.
        self._gas_weights = np.zeros(3)
        if thrusters and (bottle := thrusters.bottle):
            self._gas_weights[:] = [
                1.0 / (bank.arm_m * bottle.specific_impulse_s) if bank else 0.0
                for bank in thrusters.by_axis
            ]

    def gyro_rad_s(self, sets: Array, horizon_s: float) -> Array:
        """What the gyro would read in the first seconds, by set, step and axis. By Runge-Kutta."""
        times_s = self._experiment.times_s
        steps = min(int(np.searchsorted(times_s, times_s[0] + horizon_s)), len(times_s) - 1)
        inertia = self._inertia(sets)
        inverse = np.linalg.inv(inertia)
        impulses = self._delayed_impulses(sets, steps)
        # The part of H - h that the inputs alone give.
        driven = impulses[..., 0] - impulses[..., 1]
        stored = sets[:, WHEEL_SCALE, None] * self._stored[: steps + 1, None, :]
        inputs = np.stack([driven, driven - stored, self._mass_offsets(sets, impulses)], axis=1)
        halfway = 0.5 * (inputs[:-1] + inputs[1:])
        drag, flex = sets[:, DRAG_N_M_S, None], sets[:, FLEX_N_M, None] * (0.0, 1.0, 0.0)

        def slopes(state: Array, at: Array) -> Array:
            """The state is H less the thrusters' impulse, d, and the angle swept."""
            rest, down, slope = state[0], state[1], np.empty_like(state)
            slope[2] = rate = (inverse @ (rest + at[1])[..., None])[..., 0]
            gravity = _cross(at[2] - flex * down, down)
            slope[0] = _cross(rest + at[0], rate) + gravity - drag * rate
            slope[1] = _cross(down, rate)
            return slope

        state = np.zeros((3, len(sets), 3))
        state[0] = (inertia @ sets[:, START_RATE_RAD_S, None])[..., 0] + stored[0]
        tilt = np.pad(sets[:, START_TILT_RAD], ((0, 0), (0, 1)))
        state[1] = self._experiment.down + np.cross(self._experiment.down, tilt)
        rates = np.empty((len(sets), steps, 3))
        for step, step_s in enumerate(np.diff(times_s[: steps + 1]).tolist()):
            first = slopes(state, inputs[step])
            second = slopes(state + 0.5 * step_s * first, halfway[step])
            third = slopes(state + 0.5 * step_s * second, halfway[step])
            fourth = slopes(state + step_s * third, inputs[step + 1])
            mean = (first + fourth + 2.0 * (second + third)) / 6.0
            state += step_s * mean
            rates[:, step] = mean[2]
        errors = sets[:, GYRO_ERRORS].reshape(-1, 3, 3)
        readings: Array = rates + rates @ errors.swapaxes(1, 2) + sets[:, None, BIAS_RAD_S]
        return readings

    def _inertia(self, sets: Array) -> Array:
        """With the wheels locked."""
        inertia = body_inertia_kg_m2(self._body, sets[:, BODY_SCALES])
        for (i, j), share in zip(((0, 1), (0, 2), (1, 2)), sets[:, PRODUCTS].T, strict=True):
            inertia[:, i, j] += share * np.sqrt(inertia[:, i, i] * inertia[:, j, j])
            inertia[:, j, i] = inertia[:, i, j]
        locked: Array = inertia + sets[:, WHEEL_SCALE, None, None] * self._wheels
        return locked

    def _delayed_impulses(self, sets: Array, steps: int) -> Array:
        """Angular impulse so far, indexed by time, set, axis and way."""
        times_s = self._experiment.times_s
        then_s = times_s[: steps + 1, None] - sets[:, VALVE_DELAY_S]
        banks = self._impulses.reshape(-1, 6).T
        impulses = np.stack([np.interp(then_s, times_s, bank) for bank in banks], axis=-1)
        scaled: Array = impulses * sets[:, THRUST_SCALES]
        return scaled.reshape(steps + 1, len(sets), 3, 2)

    def _mass_offsets(self, sets: Array, impulses: Array) -> Array:
        about_roll, about_pitch = sets[:, IMBALANCE_N_M].T
        lost_n = impulses.sum(axis=-1) @ self._gas_weights
        along = about_pitch - lost_n * sets[:, BOTTLE_ARM_M]
        return np.stack(np.broadcast_arrays(along, -about_roll, -sets[:, SAG_N_M]), axis=-1)


def _cross(a: Array, b: Array) -> Array:
    """Row by row, and several times faster than `np.cross`."""
    product: Array = a.take(_NEXT, 1) * b.take(_LAST, 1) - a.take(_LAST, 1) * b.take(_NEXT, 1)
    return product
