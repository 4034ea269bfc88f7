"""What a law needs of the vehicle. Each check raises `SettingsError`, with the remedy."""

from config.errors import SettingsError
from config.vehicle import AXES
from flight.vehicle import Vehicle


def require_thrusters(law: str, vehicle: Vehicle) -> None:
    _require(law, vehicle, "thrusters", vehicle.thruster_axes)


def require_wheels(law: str, vehicle: Vehicle) -> None:
    _require(law, vehicle, "wheels", vehicle.wheel_driven_axes)


def require_wheels_or_gimbals(law: str, vehicle: Vehicle) -> None:
    """The allocator sees to it that the torque goes to devices that can give it."""
    if vehicle.cmg_array is None:
        _require(law, vehicle, "gimbals, or wheels", vehicle.wheel_driven_axes)


def require_no_gimbals(law: str, vehicle: Vehicle) -> None:
    if vehicle.cmg_array:
        raise SettingsError(
            "law.name",
            f"{law} plans on wheels, and leaves the momentum of [gimbals] out; "
            "choose a law such as quaternion",
        )


def require_three_axes(law: str, vehicle: Vehicle) -> None:
    if len(vehicle.driven_axes) < 3:
        raise SettingsError(
            "law.name",
            f"{law} needs three body.driven_axes; choose another law",
        )


def _require(law: str, vehicle: Vehicle, devices: str, fitted_axes: tuple[int, ...]) -> None:
    for axis in vehicle.driven_axes:
        if axis not in fitted_axes:
            raise SettingsError(
                "law.name",
                f"{law} needs {devices} about {AXES[axis]}, and the vehicle has none; "
                "choose another law, or take the axis out of body.driven_axes",
            )
