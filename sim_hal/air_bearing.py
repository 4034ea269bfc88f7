"""What holds the rig up: gravity about the pivot, drag, the pedestal and the operator's hand."""

import math

import numpy as np

from config.settings import Settings
from config.sim_rig import AirBearing
from flight.maths.rotations import Quat, to_euler, unrotate
from flight.maths.vectors import ZERO, Vec3, add, cross, dot, mat3, scale, sub, transform
from sim_hal.bottle import SimBottle
from sim_hal.plant import Plant

_DOWN: Vec3 = (0.0, 0.0, -1.0)
# A steady torque presses the frame a little into the stop. Undoing that at once would fling it off.
_SPRING_BACK_S = 0.5


class SimAirBearing:
    """Adds the torque  τ = m × d - cω,  where d is down and m is weight times the mass's offset."""

    def __init__(
        self, bearing: AirBearing, settings: Settings, plant: Plant, bottle: SimBottle | None
    ) -> None:
        self._bearing = bearing
        self._plant = plant
        self._bottle = bottle
        travel_deg = settings.body.pitch_travel_deg
        self._travel_rad = math.radians(travel_deg) if travel_deg else None
        self._inverse_inertia = mat3(np.linalg.inv(plant.inertia_kg_m2))
        self.restrained = bearing.restrained and plant.rate_rad_s == ZERO
        plant.disturbances.append(self._torque_n_m)

    def before_step(
        self, duration_s: float, thrust_n_m: Vec3, wheel_speeds_rad_s: tuple[float, ...]
    ) -> None:
        """Take in what the actuators are about to do, and keep the frame off the pedestal."""
        if thrust_n_m != ZERO or wheel_speeds_rad_s != self._plant.wheel_speeds_rad_s:
            self.restrained = False
        if self._travel_rad and not self.restrained:
            self._stop_at_pedestal(self._travel_rad, duration_s)

    def _torque_n_m(self, _time_s: float, attitude: Quat, rate_rad_s: Vec3) -> Vec3:
        if self.restrained:
            return ZERO
        bearing = self._bearing
        about_roll, about_pitch = bearing.imbalance_n_m
        if self._bottle:
            about_pitch += self._bottle.imbalance_n_m
        down = unrotate(attitude, _DOWN)
        offset = about_pitch, -about_roll - bearing.flex_n_m * down[1], -bearing.sag_n_m
        return sub(cross(offset, down), scale(rate_rad_s, bearing.drag_n_m_s))

    def _stop_at_pedestal(self, travel_rad: float, duration_s: float) -> None:
        """A dead blow about the line of nodes, just enough to end this step on the stop."""
        plant = self._plant
        _, pitch, roll = to_euler(plant.attitude)
        side = math.copysign(1.0, pitch)
        toward_stop = 0.0, side * math.cos(roll), -side * math.sin(roll)
        gap_rad = travel_rad - abs(pitch)
        allowed_rad_s = gap_rad / (duration_s if gap_rad > 0.0 else max(duration_s, _SPRING_BACK_S))
        excess_rad_s = dot(toward_stop, plant.rate_rad_s) - allowed_rad_s
        if excess_rad_s > 0.0:
            response = transform(self._inverse_inertia, toward_stop)
            blow = -excess_rad_s / dot(toward_stop, response)
            plant.impose_rate(add(plant.rate_rad_s, scale(response, blow)))
