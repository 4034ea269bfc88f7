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
