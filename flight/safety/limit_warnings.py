"""What `[limits]` leaves unguarded. These are warnings, since an ideal rig needs no limits."""

from config.settings import Settings


def missing_limits(settings: Settings) -> list[str]:
    """A sentence for each limit that the vehicle could have, and lacks."""
    limits, thrusters = settings.limits, settings.thrusters
    unguarded = {
        "body_rate_deg_s": (True, "a runaway spin"),
        "pitch_deg": (True, "the frame meeting its pedestal"),
        "wheel_speed_rpm": (settings.wheels, "a wheel reaching its top speed"),
        "wheel_lag_rpm": (settings.wheels, "a stalled wheel"),
        "valve_open_s": (thrusters, "a valve that is held open"),
        "gas_used_pct": (thrusters, "the bottle running empty"),
        "motion": (settings.gyro and not settings.gimbals, "a stuck valve or a reversed actuator"),
    }
    return [
        f"limits.{key} is not set, so nothing watches for {danger}"
        for key, (applies, danger) in unguarded.items()
        if applies and getattr(limits, key) is None
    ]


def rate_limit_beyond_gyro(settings: Settings) -> list[str]:
    """A sentence, if the rate limit is one that the gyro cannot see."""
    limit, gyro = settings.limits.body_rate_deg_s, settings.gyro
    if not (limit and gyro and limit >= gyro.range_deg_s):
        return []
    return [
        (
            f"limits.body_rate_deg_s is {limit:g}, but the gyro saturates at {gyro.range_deg_s:g} "
            "and the attitude would be lost first; lower the limit"
        )
    ]


def limit_warnings(settings: Settings) -> list[str]:
    """All that a rig with real or emulated devices should be warned of."""
    return missing_limits(settings) + rate_limit_beyond_gyro(settings)
