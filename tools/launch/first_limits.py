"""Limits for a new rig whose scenario has none, in proportion to its own figures."""

from msgspec.structs import replace

from config.limits import Motion
from config.settings import Settings
from config.vehicle import STANDARD_GRAVITY_M_S2, Bottle
from flight.runtime.sequence import timed_commands

_BODY_RATE_DEG_S = 20.0
_PITCH_TRAVEL_DEG = 30.0  # usual for a table on a spherical bearing
_VALVE_OPEN_S = 45.0
_GAS_USED_PCT = 90.0
_SPECIFIC_IMPULSE_S = 60.0  # cold nitrogen
_BOTTLE_VALVE_S = 1300.0  # how long SIMSAT's bottle feeds one valve
_SHARE_OF_RANGE = 0.9
_WHEEL_LAG_SHARE = 0.02
#: Of the torque of one valve or, without thrusters, of one wheel.
_UNEXPLAINED_SHARE = 0.45


def with_every_limit(settings: Settings) -> Settings:
    """Those that are stated, and a first guess at each other, with a bottle for the one on gas."""
    gyro, wheels, thrusters = settings.gyro, settings.wheels, settings.thrusters
    guesses = {
        "body_rate_deg_s": _BODY_RATE_DEG_S,
        "pitch_deg": _SHARE_OF_RANGE * (settings.body.pitch_travel_deg or _travel_deg(settings)),
    }
    torques_n_m = []
    if gyro:
        guesses["body_rate_deg_s"] = min(_BODY_RATE_DEG_S, _SHARE_OF_RANGE * gyro.range_deg_s)
    if wheels:
        guesses["wheel_speed_rpm"] = _SHARE_OF_RANGE * wheels.max_speed_rpm
        guesses["wheel_lag_rpm"] = _WHEEL_LAG_SHARE * wheels.max_speed_rpm
        torques_n_m.append(wheels.inertia_kg_m2 * wheels.ramp_rad_s2)
    if thrusters:
        guesses["valve_open_s"] = _VALVE_OPEN_S
        torques_n_m = [thrusters.force_per_valve_n * b.arm_m for b in thrusters.by_axis if b]
        guesses["gas_used_pct"] = _GAS_USED_PCT
        flow_kg_s = thrusters.force_per_valve_n / (_SPECIFIC_IMPULSE_S * STANDARD_GRAVITY_M_S2)
        bottle = Bottle(_rounded(flow_kg_s * _BOTTLE_VALVE_S), _SPECIFIC_IMPULSE_S)
        thrusters = replace(thrusters, bottle=thrusters.bottle or bottle)

    limits = settings.limits
    unset = {key: _rounded(value) for key, value in guesses.items() if not getattr(limits, key)}
    if gyro and torques_n_m and not limits.motion:
        limits = replace(limits, motion=Motion(_rounded(_UNEXPLAINED_SHARE * max(torques_n_m))))
    return replace(settings, thrusters=thrusters, limits=replace(limits, **unset))


def _travel_deg(settings: Settings) -> float:
    """For a body with no stop stated: the usual travel, or all of it if its commands need more."""
    pitches = [
        abs(getattr(each, "pitch_deg", 0) or 0) for _, each in timed_commands(settings.commands)
    ]
    is_enough = max(pitches, default=0) < _SHARE_OF_RANGE * _PITCH_TRAVEL_DEG
    return _PITCH_TRAVEL_DEG if is_enough else 90.0


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
