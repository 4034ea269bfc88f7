"""What the flywheels allocator tells the ground."""

from typing import Annotated

from msgspec import Struct

from config.schema import about
from flight.algorithms import Emit
from flight.allocators.flywheels.schedule import PowerMode
from flight.protocol.declaration import Event

JOULES_PER_KWH = 3.6e6
_QUIET_S = 5.0  # so that a shortfall that comes and goes is told once


class FlywheelReport(Struct, frozen=True):
    power_mode: Annotated[PowerMode, about("Set by spin_up, power, power_cycle and power_off.")]
    energy_j: Annotated[float, about("The wheels' kinetic energy.")]
    wanted_power_w: Annotated[float, about("Power that should go into the wheels.")]
    power_w: Annotated[float, about("Power that goes into them. Negative: out of them.")]
    shortfall_w: Annotated[float, about("The distance between the two.")]
    torque_share: Annotated[float, about("Share of the attitude torque that the wheels give.")]


class PowerModeChanged(Event, frozen=True):
    """The wheels' power follows a new rule."""

    event_name = "power_mode_changed"
    text = "power mode is {mode}: {reason}"
    mode: str
    reason: str


class WheelsCharged(Event, frozen=True):
    """A spin-up has ended."""

    event_name = "wheels_charged"
    text = "the wheels are charged, with {energy_kwh:.3f} kWh"
    energy_kwh: float


class PowerShortfall(Event, frozen=True):
    """The wheels cannot give or take the power wanted. The attitude comes first."""

    event_name = "power_shortfall"
    severity = "warning"
    text = "power into the wheels is {power_w:.0f} W, not {wanted_power_w:.0f} W: {cause}"
    wanted_power_w: float
    power_w: float
    cause: str


class PowerShortfallEnded(Event, frozen=True):
    """The wheels no longer fall short."""

    event_name = "power_shortfall_ended"
    text = "the power shortfall has ended, and came to {missed_j:.0f} J"
    missed_j: float


class Shortfalls:
    """Tells when each shortfall begins, and what it came to."""

    def __init__(self, emit: Emit, period_s: float) -> None:
        self._emit = emit
        self._period_s = period_s
        self._missed_j = self._quiet_s = 0.0

    def note(self, report: FlywheelReport, cause: str) -> None:
        if report.shortfall_w:
            if not self._missed_j:
                self._emit(PowerShortfall(report.wanted_power_w, report.power_w, cause))
            self._missed_j += report.shortfall_w * self._period_s
            self._quiet_s = 0.0
        elif self._missed_j:
            self._quiet_s += self._period_s
            if self._quiet_s >= _QUIET_S:
                self.close()

    def close(self) -> None:
        if self._missed_j:
            self._emit(PowerShortfallEnded(self._missed_j))
            self._missed_j = 0.0
