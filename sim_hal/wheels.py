"""The simulated wheel motors."""

from collections.abc import Sequence

from config.settings import Settings
from config.vehicle import Wheels
from flight.maths.vectors import clamp
from hal.frames import WheelReading
from sim_hal.fault_injection import active_fault
from sim_hal.plant import Plant


class SimWheels:
    """Speed-commanded, within the ramp and speed limits. A failed motor keeps its speed."""

    def __init__(self, wheels: Wheels, settings: Settings, plant: Plant) -> None:
        self._plant = plant
        faults = settings.sim.faults
        self._ramp_rad_s2 = wheels.ramp_rad_s2
        self._max_speed_rad_s = wheels.max_speed_rad_s
        self._targets: Sequence[float] = plant.wheel_speeds_rad_s
        self._latch = faults.motor_fault
        self._silence = faults.motor_silent
        self._reversal = faults.wheel_reversed
        self._sound = not (self._latch or self._silence or self._reversal)

    def read(self) -> tuple[WheelReading, ...]:
        now_s, speeds = self._plant.time_s, self._plant.wheel_speeds_rad_s
        readings = [WheelReading(speed) for speed in speeds]
        if self._sound:
            return tuple(readings)
        if fault := active_fault(self._latch, now_s):
            speed = speeds[fault.wheel - 1]
            readings[fault.wheel - 1] = WheelReading(speed, fault="position error")
        if fault := active_fault(self._silence, now_s):
            speed = speeds[fault.wheel - 1]
            readings[fault.wheel - 1] = WheelReading(speed, age_s=max(0.0, now_s - fault.at_s))
        return tuple(readings)

    def command(self, speeds_rad_s: Sequence[float]) -> None:
        self._targets = speeds_rad_s

    def clear_faults(self) -> None:
        if active_fault(self._latch, self._plant.time_s):
            self._latch = None

    def speeds_after(self, duration_s: float) -> tuple[float, ...]:
        """Where the motors will have got to."""
        reach, top = self._ramp_rad_s2 * duration_s, self._max_speed_rad_s
        reached = list(self._plant.wheel_speeds_rad_s)
        for i, target in enumerate(self._targets):
            if target != reached[i]:
                reached[i] += clamp(clamp(target, top) - reached[i], reach)
        if not self._sound:
            self._apply_faults(reached)
        return tuple(reached)

    def _apply_faults(self, reached: list[float]) -> None:
        plant = self._plant
        for failure in (self._latch, self._silence):
            if fault := active_fault(failure, plant.time_s):
                reached[fault.wheel - 1] = plant.wheel_speeds_rad_s[fault.wheel - 1]
        if fault := active_fault(self._reversal, plant.time_s):
            self._reversal = None
            plant.reverse_wheel(fault.wheel - 1)
