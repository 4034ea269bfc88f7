"""The stationary-platform slew with its loop closed, which Schultz left as future work."""

import math
from typing import Annotated

from config.schema import about
from flight.actuators.wheel_envelope import WheelEnvelope
from flight.laws.following import Bandwidth, greatest_gain_per_s
from flight.laws.reorientation.paths import GuidedArc
from flight.laws.reorientation.planning import Progress, Reorientation, ReorientationSettings
from flight.laws.torque_observer import TorqueObserver
from flight.maths.rotations import rotation_between
from flight.maths.saturation import scaled_within
from flight.maths.vectors import (
    ZERO,
    Vec3,
    clamp,
    combine,
    cross,
    dot,
    largest,
    norm,
    scale,
    sub,
    transform,
    vec3,
)
from flight.signals import Demand, Reference, State, Tracking

#: Of the wheels' torque. The rest is for the gyroscopic torque and for disturbances.
_BRAKING_SHARE = 0.25


class FeedbackSettings(ReorientationSettings, frozen=True):
    bandwidth_rad_s: Bandwidth = 0.1
    tolerance_deg: Annotated[float, about("Error within which the slew is done.", gt=0)] = 0.01
    spare_above_pct: Annotated[
        float, about("Share of the speed limit past which spare wheels help.", gt=0, le=100)
    ] = 80.0


class FeedbackReport(Progress, frozen=True):
    path_error_deg: Annotated[float, about("Angle from the planned attitude.")]
    external_torque_n_m: Annotated[Vec3, about("Estimated, about roll, pitch and yaw.")]


class StationaryFeedback(Reorientation[FeedbackSettings, GuidedArc]):
    """Follows the stationary path with the twist about the momentum put in, then holds the target.

    The wheels take  h' = τ - ω × H - J α,  where α brings the body on to the path, and an observer
    gives the outside torque τ. As τ fills the three wheels, any others take some of the load.
    """

    name = "stationary_feedback"
    Settings = FeedbackSettings
    Report = FeedbackReport
    path_kind = GuidedArc

    def start(self, state: State, tracking: Tracking) -> None:
        vehicle = self.vehicle
        momentum_n_m_s = vehicle.momentum_n_m_s(state.rate_rad_s, state.wheel_speeds_rad_s)
        swing = self.swing_for(momentum_n_m_s, tracking)
        self._path = self.plan(swing, state) if swing else None
        self._start_s, self._start_attitude = state.time_s, state.attitude
        self._gain_per_s = min(self.settings.bandwidth_rad_s, greatest_gain_per_s(vehicle))
        most_n_m = WheelEnvelope(vehicle).axis_torques_n_m
        self._observer = TorqueObserver(vehicle, self._gain_per_s, most_n_m, state)

    def control(self, state: State, tracking: Tracking) -> Demand:
        vehicle, path, flown_s = self.vehicle, self._path, state.time_s - self._start_s
        reference, left_s = tracking.reference, 0.0
        if path and flown_s < path.duration_s:
            reference = path.reference(self._start_attitude, flown_s / path.duration_s)
            left_s = path.duration_s - flown_s
        elif self._has_arrived(tracking):
            self.done = True

        error_rad = rotation_between(state.attitude, reference.attitude)
        momentum_n_m_s = vehicle.momentum_n_m_s(state.rate_rad_s, state.wheel_speeds_rad_s)
        gyroscopic_n_m = cross(state.rate_rad_s, momentum_n_m_s)
        self._observer.update(state, sub(tracking.gravity_n_m, gyroscopic_n_m))
        external_n_m = self._observer.disturbance_n_m
        steering = self._acceleration_rad_s2(state, reference, error_rad)
        storing_n_m = sub(
            sub(external_n_m, gyroscopic_n_m),
            transform(vehicle.inertia_kg_m2, steering),
        )
        wanted = self.wheels.speeds_rad_s(storing_n_m)
        ramps = vec3(scaled_within(wanted, vehicle.wheel_ramp_rad_s2))

        self.report = FeedbackReport(left_s, math.degrees(norm(error_rad)), external_n_m)
        return Demand(wheel_accelerations_rad_s2=self._relieve(self.wheels.spread(ramps), state))

    def _has_arrived(self, tracking: Tracking) -> bool:
        """Within the tolerance, and slow enough to stay there."""
        drift_rad = 4.0 * norm(tracking.relative_rate_rad_s) / self._gain_per_s
        return math.degrees(norm(tracking.error_rad) + drift_rad) < self.settings.tolerance_deg

    def _acceleration_rad_s2(self, state: State, reference: Reference, error_rad: Vec3) -> Vec3:
        """Closes on the path at  ke/4,  or at the rate that the wheels can brake from, if less."""
        vehicle, gain = self.vehicle, self._gain_per_s
        closing_rad_s = ZERO
        if effort := largest(self.wheels.speeds_rad_s(transform(vehicle.inertia_kg_m2, error_rad))):
            brakable_per_s = math.sqrt(2.0 * _BRAKING_SHARE * vehicle.wheel_ramp_rad_s2 / effort)
            closing_rad_s = scale(error_rad, min(0.25 * gain, brakable_per_s))
        return combine(
            (reference.acceleration_rad_s2, reference.rate_rad_s, closing_rad_s, state.rate_rad_s),
            (1.0, gain, gain, -gain),
        )

    def _relieve(self, ramps: tuple[float, ...], state: State) -> tuple[float, ...]:
        """Add  -k (1 - A⁺A) e,  which slows the wheels that are e too fast and gives no torque."""
        vehicle = self.vehicle
        allowed_rad_s = 0.01 * self.settings.spare_above_pct * self.top_speed_rad_s
        excess = [speed - clamp(speed, allowed_rad_s) for speed in state.wheel_speeds_rad_s]
        if len(excess) == len(self.wheels.numbers) or not any(excess):
            return ramps
        felt = combine(vehicle.wheel_axes, excess)
        relief = [dot(row, felt) - e for row, e in zip(vehicle.wheel_shares, excess, strict=True)]
        pairs = list(zip(ramps, relief, strict=True))
        # The attitude comes first, so relief gets only the ramp that is left.
        room = ((math.copysign(vehicle.wheel_ramp_rad_s2, r) - ramp) / r for ramp, r in pairs if r)
        gain = min([self._gain_per_s, *room])
        return tuple(ramp + gain * r for ramp, r in pairs)
