"""The speeds at which flight leaves the wheels. The motors keep them after it has ended."""

import math

from config.vehicle import RAD_S_PER_RPM
from flight.algorithms import Emit
from flight.control.recovery.attempt import BY_HAND
from flight.control.recovery.wheel_share import WheelShare
from flight.maths.vectors import Vec3, add, clamp, norm
from flight.protocol.events import RecoveryFailed, WheelsLeftSpinning

_HARMLESS_RAD_S = math.radians(1.0)
_SPINNING_RAD_S = RAD_S_PER_RPM
_HOW_TO_STOP = "to stop them, restrain the rig, start flight again and send spin_down"


def resting_speeds(
    share: WheelShare,
    speeds: tuple[float, ...],
    rate_rad_s: Vec3,
    wheels: tuple[int, ...],
    emit: Emit,
) -> tuple[float, ...]:
    """Zero if that is harmless, or else the speeds at which `wheels` leave the body at rest."""
    if _braking_is_harmless(share, speeds, rate_rad_s):
        return (0.0,) * len(speeds)
    changes = share.changes(rate_rad_s, wheels)
    top = share.top_speed_rad_s
    final = [clamp(w + dw, max(top, abs(w))) for w, dw in zip(speeds, changes, strict=True)]
    left = add(rate_rad_s, share.effect([new - w for new, w in zip(final, speeds, strict=True)]))
    spinning = [
        f"wheel {i + 1} at {speed / RAD_S_PER_RPM:.0f} rpm"
        for i, speed in enumerate(final)
        if abs(speed) >= _SPINNING_RAD_S
    ]
    if spinning:
        emit(WheelsLeftSpinning(", ".join(spinning), _HOW_TO_STOP))
    if norm(left) > _HARMLESS_RAD_S:
        emit(RecoveryFailed(math.degrees(norm(left)), f"flight has ended; {BY_HAND}"))
    return tuple(final)


def _braking_is_harmless(share: WheelShare, speeds: tuple[float, ...], rate_rad_s: Vec3) -> bool:
    """All ramp down alike, so wheels whose momenta cancel may turn the body on the way."""

    def rate_after(slowed_by: float) -> float:
        return norm(add(rate_rad_s, share.effect([-clamp(w, slowed_by) for w in speeds])))

    on_the_way = max(rate_after(abs(speed)) for speed in speeds)
    return rate_after(math.inf) <= _HARMLESS_RAD_S and on_the_way <= max(
        _HARMLESS_RAD_S, norm(rate_rad_s)
    )
