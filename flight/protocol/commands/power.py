"""Commands that store energy in the wheels, or draw on it."""

from typing import Annotated

from flight.protocol.declaration import Command, about


class SpinUp(Command, frozen=True):
    """Charge the wheels at full torque, leaving the attitude alone. For the flywheels allocator."""


class Power(Command, frozen=True):
    """Charge the wheels, or draw on them, at a steady power. For the flywheels allocator."""

    power_w: Annotated[float, about("Into the wheels. Negative: out of them.", ge=-1e9, le=1e9)]


class PowerCycle(Command, frozen=True):
    """Charge the wheels in sunlight and draw on them in eclipse. For the flywheels allocator."""


class PowerOff(Command, frozen=True):
    """Use the wheels for attitude alone. For the flywheels allocator."""
