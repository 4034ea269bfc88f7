"""The torques that the simulated vehicle meets in orbit."""

from typing import Annotated

from config.errors import SettingsError
from config.orbit import Orbit, require_orbit
from config.schema import Section, Vec3, about
from config.vehicle import require_direction


class Face(Section, frozen=True):
    """A flat surface, lit on one side. It absorbs the light that it does not reflect."""

    area_m2: Annotated[float, about("Area of the face.", gt=0)]
    normal: Annotated[Vec3, about("Its outward normal in the body, of any length.")]
    centre_m: Annotated[Vec3, about("Its centre, from the centre of mass.")]
    specular: Annotated[float, about("Share of light reflected as by a mirror.", ge=0, le=1)] = 0.0
    diffuse: Annotated[float, about("Share of light scattered.", ge=0, le=1)] = 0.0

    def __post_init__(self) -> None:
        require_direction(self.normal, "normal")
        if self.specular + self.diffuse > 1.0:
            raise SettingsError("diffuse", "keep specular and diffuse together to at most 1")


class OrbitTorque(Section, frozen=True):
    """Stands for drag and the like: a steady part, and one that goes as the sine of n·t."""

    steady_n_m: Annotated[Vec3, about("About roll, pitch and yaw.")] = (0, 0, 0)
    swing_n_m: Annotated[Vec3, about("Amplitude of the part that swings once an orbit.")] = (
        0,
        0,
        0,
    )


class Environment(Section, frozen=True):
    gravity_gradient: Annotated[bool, about("Apply the gravity-gradient torque.")] = False
    solar_pressure: Annotated[bool, about("Apply the push of sunlight on the faces.")] = False
    faces: tuple[Face, ...] = ()
    torque: OrbitTorque | None = None

    def __post_init__(self) -> None:
        if self.solar_pressure and not self.faces:
            raise SettingsError(
                "solar_pressure", "there is nothing to push on; add [[sim.environment.faces]]"
            )

    def require_orbit(self, orbit: Orbit | None) -> None:
        if self.gravity_gradient:
            require_orbit(orbit, "sim.environment.gravity_gradient")
        if self.solar_pressure:
            require_orbit(orbit, "sim.environment.solar_pressure")
        if self.torque:
            require_orbit(orbit, "sim.environment.torque")
