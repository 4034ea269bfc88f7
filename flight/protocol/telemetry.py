"""The telemetry channels, and the answer to a command."""

from typing import Annotated, Any, Literal

from msgspec import Struct

from flight.protocol.declaration import about

Mode = Literal["safe", "armed", "controlling"]
_Quat = tuple[float, float, float, float]


class Telemetry(Struct, frozen=True, gc=False):
    """What the core believes and commands, each tick."""

    tick: Annotated[int, about("Periods since start.")]
    time_s: Annotated[float, about("Flight time.")]
    mode: Annotated[Mode, about("Safe, armed or controlling.")]
    mode_reason: Annotated[str, about("What brought this mode.")]
    law: Annotated[str, about("The law in use, or chosen for the next manoeuvre.")]
    quaternion_xyzw: Annotated[_Quat, about("Estimated attitude, body to reference.")]
    yaw_deg: Annotated[float, about("Estimated yaw (3-2-1).")]
    pitch_deg: Annotated[float, about("Estimated pitch.")]
    roll_deg: Annotated[float, about("Estimated roll.")]
    rate_rad_s: Annotated[tuple[float, float, float], about("Estimated roll, pitch and yaw rates.")]
    target_xyzw: Annotated[_Quat | None, about("Target attitude, while controlling.")]
    error_deg: Annotated[float | None, about("Angle from the target, about the driven axes.")]
    wheel_speeds_rad_s: Annotated[tuple[float, ...], about("Measured wheel speeds.")]
    wheel_accelerations_rad_s2: Annotated[tuple[float, ...], about("Commanded wheel ramps.")]
    gimbal_angles_rad: Annotated[tuple[float, ...], about("Measured gimbal angles.")]
    valves: Annotated[
        tuple[int, int, int], about("Valves open about roll, pitch and yaw, signed by direction.")
    ]
    thrust_time_s: Annotated[float, about("Firing time so far, counted once for each axis.")]
    gas_left_pct: Annotated[float | None, about("Reckoned from valve time, if there is a bottle.")]
    failed_checks: Annotated[tuple[str, ...], about("The safety checks that fail now.")]
    reports: Annotated[dict[str, Any], about("The algorithms' own channels, by kind of algorithm.")]


class Timing(Struct, frozen=True, gc=False):
    """The health of the loop, as measured around the core."""

    lateness_s: Annotated[float, about("How long after its deadline this tick began.")]
    tick_time_s: Annotated[float, about("Time from waking to writing the actuators.")]
    worst_tick_time_s: Annotated[float, about("The longest such time so far.")]
    overruns: Annotated[int, about("Times so far that a tick began a whole period late.")]
    missed_ticks: Annotated[int, about("Ticks skipped so far.")]


class Answer(Struct, frozen=True):
    """Every command gets one."""

    accepted: Annotated[bool, about("False means that nothing changed.")]
    reason: Annotated[str, about("Why it was refused, and the remedy.")] = ""
    data: Annotated[Any, about("What a query asked for.")] = None
