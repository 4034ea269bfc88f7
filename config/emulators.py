"""What the emulated devices really are. Unless stated here, they are as `[hardware]` describes."""

from typing import Annotated, Literal

from config.hardware import Baud, CountsPerRev, Level
from config.schema import Section, Vec3, about


class Emulators(Section, frozen=True):
    firmware: Annotated[
        Literal["legacy", "class5"], about("The motors' generation: 4.x, or Class 5.")
    ] = "legacy"
    counts_per_rev: Annotated[
        CountsPerRev | None, about("True encoder counts a turn. Unset: as described.")
    ] = None
    start_position_counts: Annotated[
        int, about("The encoders' count at start.", ge=-(2**31), lt=2**31)
    ] = 0
    legacy_speed_is_measured: Annotated[
        bool, about("Whether `RV` gives the shaft's speed, and not just the trajectory's.")
    ] = False
    legacy_max_baud: Annotated[Baud, about("Fastest rate that a legacy motor takes.")] = 38400
    reply_delay_s: Annotated[
        float, about("Delay of the motor and the serial adapter.", ge=0, le=2)
    ] = 0.001
    has_watchdog: Annotated[bool, about("Whether the DAQ has a watchdog.")] = True
    relays_active: Annotated[
        Level | None, about("The level that truly opens a valve. Unset: as described.")
    ] = None
    gyro_gains: Annotated[
        Vec3, about("True volts for each °/s over those described, in roll, pitch and yaw.")
    ] = (1, 1, 1)
    legacy_version: Annotated[
        int,
        about(
            "A legacy motor's firmware. From 476 it starts with its limits latched.", ge=410, le=499
        ),
    ] = 415
    class5_sample_rate_hz: Annotated[
        Literal[2000, 4000, 8000, 16000], about("A Class 5 motor's servo rate.")
    ] = 8000
    watchdog_group_lines: Annotated[
        Literal[1, 4, 8], about("Lines that need expiry states together: 4 on an NI 9401.")
    ] = 1
    has_tristate: Annotated[bool, about("Whether the DAQ's outputs can be left floating.")] = True
    usb_latency_s: Annotated[
        float, about("Time for a gyro sample to reach the computer. Zero: not USB.", ge=0, le=0.5)
    ] = 0.0
