"""The two generations of SmartMotor, and what differs between them."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Generation:
    name: str
    set_speed: str
    set_ramp: str
    set_error_limit: str
    ask_speed: str
    ask_status: str
    ask_following_error: str
    free_travel: str
    clear: str
    #: Ramp values that are not a multiple of this are rounded up by the motor.
    ramp_step: int
    #: Bits of the status word.
    off_bit: int
    position_error_bit: int
    #: Set by any peak of current, though only some motors then shut down.
    overcurrent_bit: int
    fault_bits: dict[int, str]
    #: One tick's commands and replies, at their longest.
    traffic: tuple[str, ...]


LEGACY = Generation(
    name="legacy",
    set_speed="V=",
    set_ramp="A=",
    set_error_limit="E=",
    ask_speed="RV",
    ask_status="RW",
    ask_following_error="RPE",
    free_travel="UCI UDI ZS",
    clear="ZS",
    ramp_step=1,
    off_bit=7,
    position_error_bit=5,
    overcurrent_bit=14,
    fault_bits={5: "position error", 6: "over-temperature", 14: "overcurrent", 15: "memory fault"},
    traffic=("RPW", "-2147483648,65535", "RV", "-9999999", "V=-9999999 RW G", "65535"),
)

CLASS_5 = Generation(
    name="Class 5",
    set_speed="VT=",
    set_ramp="ADT=",
    set_error_limit="EL=",
    ask_speed="RVA",
    ask_status="RW(0)",
    ask_following_error="REA",
    free_travel="EIGN(2) EIGN(3) ZS",
    clear="ZS Zv",
    ramp_step=2,
    off_bit=1,
    position_error_bit=6,
    overcurrent_bit=4,
    fault_bits={
        3: "bus voltage fault",
        4: "overcurrent",
        5: "over-temperature",
        6: "position error",
        7: "speed limit fault",
        9: "error-rate fault",
    },
    traffic=("RW(0)", "65535", "RVA", "-9999999", "VT=-9999999 G"),
)


@dataclass(frozen=True)
class Firmware:
    generation: Generation
    version: str
    sample_rate_hz: float


def parse_identity(reply: str) -> Firmware | None:
    """The reply to `RSP`, such as 24576/412 or 06250/5.0.3.44. None if its scale is unknown."""
    found = re.fullmatch(r"0?([1-9]\d{3,5})/(4\d\d\w*|5\.[\w.]+)", reply)
    if not found:
        return None
    period_s = int(found[1]) * 1e-8
    return Firmware(LEGACY if found[2][0] == "4" else CLASS_5, found[2], 1.0 / period_s)
