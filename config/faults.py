"""Faults that a scenario injects into the simulated rig, each from a given time on."""

from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, about
from config.vehicle import AXES, Axis, Gyro, Thrusters, Wheels


class Fault(Section, frozen=True):
    at_s: Annotated[float, about("When the fault begins.", ge=0)]


class MotorFault(Fault, frozen=True):
    wheel: Annotated[int, about("Which wheel, counting from 1.", ge=1)] = 1


class StuckValve(Fault, frozen=True):
    axis: Annotated[Axis, about("The axis that the valve turns.")] = "yaw"
    valves: Annotated[int, about("How many stick open. Negative: they push the minus way.")] = 1


class Overruns(Fault, frozen=True):
    missed_ticks: Annotated[int, about("Ticks lost after each one that runs.", ge=1, le=1000)] = 1


class Faults(Section, frozen=True):
    gyro_dead: Annotated[Fault | None, about("The gyro sends no more data.")] = None
    gyro_frozen: Annotated[Fault | None, about("The gyro repeats its last value.")] = None
    gyro_nan: Annotated[Fault | None, about("The gyro reads NaN.")] = None
    motor_silent: Annotated[MotorFault | None, about("A motor stops listening and answering.")] = (
        None
    )
    motor_fault: Annotated[MotorFault | None, about("A motor latches a fault.")] = None
    wheel_reversed: Annotated[MotorFault | None, about("A wheel turns the wrong way.")] = None
    valve_stuck: Annotated[StuckValve | None, about("Valves stick open.")] = None
    thrusters_reversed: Annotated[Fault | None, about("Plus and minus valves swap.")] = None
    overruns: Annotated[Overruns | None, about("The loop misses ticks.")] = None
    disk_full: Annotated[Fault | None, about("The log's disk fills.")] = None

    def require_devices(
        self, wheels: Wheels | None, thrusters: Thrusters | None, gyro: Gyro | None
    ) -> None:
        """Refuse a fault in a device that the vehicle lacks: it would silently do nothing."""
        for name in self.__struct_fields__:
            fault = getattr(self, name)
            if isinstance(fault, MotorFault):
                fitted = wheels is not None and fault.wheel <= len(wheels.axes)
            elif isinstance(fault, StuckValve):
                fitted = bool(thrusters and thrusters.by_axis[AXES.index(fault.axis)])
            else:
                fitted = bool({"gyro": gyro, "thrusters": thrusters}.get(name.split("_")[0], True))
            if fault and not fitted:
                raise SettingsError(f"sim.faults.{name}", "the vehicle has no such device to fail")
