"""Which attitudes a vehicle may be sent to."""

import math

from config.vehicle import AXES
from flight.algorithms import RefusedError
from flight.maths.rotations import Quat, to_euler
from flight.vehicle import Vehicle

_TOLERANCE_DEG = 1e-6


def require_reachable(target: Quat, vehicle: Vehicle) -> None:
    yaw_deg, pitch_deg, roll_deg = map(math.degrees, to_euler(target))
    for axis, angle_deg in enumerate((roll_deg, pitch_deg, yaw_deg)):
        if axis not in vehicle.driven_axes and abs(angle_deg) > _TOLERANCE_DEG:
            raise RefusedError(
                f"the vehicle cannot drive {AXES[axis]} (see body.driven_axes); "
                f"give a {AXES[axis]} of 0"
            )
    settings = vehicle.settings
    bounds = {
        "body.pitch_travel_deg": settings.body.pitch_travel_deg,
        "limits.pitch_deg": settings.limits.pitch_deg,
    }
    for key, bound_deg in bounds.items():
        if bound_deg is not None and abs(pitch_deg) > bound_deg - _TOLERANCE_DEG:
            raise RefusedError(
                f"a pitch of {pitch_deg:.4g}° is past the travel; "
                f"keep inside {key}, ±{bound_deg:g}°"
            )
