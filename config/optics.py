"""A vehicle's optical sensors as flight believes them to be, and how the simulated truth differs.

Each sensor looks along its own z axis. Every uncertainty is one sigma.
"""

import math
from typing import Annotated, Literal

from msgspec import field

from config.errors import SettingsError, suggest
from config.schema import Section, Vec3, about

RAD_PER_ARCSEC = math.pi / 648_000.0
#: What reports call the sensor that measures a whole attitude, so no optical sensor may take it.
ATTITUDE_SENSOR = "attitude_sensor"

_MAX_ARCSEC = 36_000  # errors are treated as small angles
_Sigma = Annotated[float, about("", ge=0, le=_MAX_ARCSEC)]
_Offset = Annotated[float, about("", ge=-_MAX_ARCSEC, le=_MAX_ARCSEC)]
_Width = Annotated[float, about("", gt=0, lt=180)]
_Time = Annotated[float, about("", ge=0)]


class OpticalSensor(Section, frozen=True):
    noise_arcsec: Annotated[
        float, about("Noise on a sighting, each way across it, one sigma.", ge=1e-3, le=_MAX_ARCSEC)
    ]
    mounting_deg: Annotated[
        Vec3, about("Three turns that take the body's axes to the sensor's.")
    ] = (0, 0, 0)
    mounting_axes: Annotated[
        Literal["zyx", "zxy", "yxz", "yzx", "xyz", "xzy"],
        about("The axis of each turn, as the turns before leave it. `zyx` is yaw, pitch, roll."),
    ] = "zyx"
    alignment_arcsec: Annotated[
        tuple[_Sigma, _Sigma, _Sigma],
        about("Uncertainty of the mounting about the sensor's x, y and z, one sigma."),
    ] = (0, 0, 0)


class StaringSensor(OpticalSensor, frozen=True):
    """A Sun sensor or a horizon sensor. It looks along its z axis."""

    field_of_view_deg: Annotated[
        tuple[_Width, _Width], about("Full width of the view along the sensor's x and y.")
    ] = (60, 60)
    period_s: Annotated[float, about("Time between samples, at most one a tick.", gt=0)] = 1.0


class StarTracker(StaringSensor, frozen=True):
    field_of_view_deg: Annotated[
        tuple[_Width, _Width], about("Full width of the view along the sensor's x and y.")
    ] = (8, 8)
    max_stars: Annotated[
        int, about("It reports this many of the brightest stars in view.", ge=1, le=20)
    ] = 1


class SlitSensor(OpticalSensor, frozen=True):
    """Two slits in a V, which sweep past the Sun as the body spins the plus way about their z."""

    tilt_deg: Annotated[
        float, about("Lean of the second slit from the spin axis, α.", ge=1, le=80)
    ] = 35.0
    separation_deg: Annotated[
        float, about("How far the second slit trails the first at the equator, β.", ge=0, le=90)
    ] = 35.0
    field_of_view_deg: Annotated[
        _Width, about("Full height of the view, centred on the spin equator.")
    ] = 100.0


class Sky(Section, frozen=True):
    """A synthetic star catalogue, which flight and the simulated trackers share."""

    stars: Annotated[int, about("Stars over the whole sky.", ge=1, le=20_000)] = 2000
    seed: Annotated[int, about("Chooses the sky. `run.seed` does not change it.", ge=0)] = 0


class Platform(Section, frozen=True):
    """An instrument on two gimbals: α about the body's y, which carries β about its own x."""

    angles_deg: Annotated[
        tuple[float, float], about("α and β at which the error budget is given.")
    ] = (0, 0)
    angle_noise_arcsec: Annotated[
        tuple[_Sigma, _Sigma], about("Uncertainty of the readings of α and β, one sigma.")
    ] = (0, 0)
    base_alignment_arcsec: Annotated[
        tuple[_Sigma, _Sigma, _Sigma],
        about("Uncertainty of the gimbals' mounting about the body's axes, one sigma."),
    ] = (0, 0, 0)
    instrument_alignment_arcsec: Annotated[
        tuple[_Sigma, _Sigma, _Sigma],
        about("Uncertainty of the instrument's mounting about its own axes, one sigma."),
    ] = (0, 0, 0)


class OpticalErrors(Section, frozen=True):
    """How one simulated sensor differs from its nominal data."""

    misalignment_arcsec: Annotated[
        tuple[_Offset, _Offset, _Offset],
        about("True turn from the nominal mounting, about the sensor's x, y and z."),
    ] = (0, 0, 0)
    noise_scale: Annotated[float, about("True noise over nominal.", ge=0, le=100)] = 1.0
    dropouts_s: Annotated[
        tuple[tuple[_Time, _Time], ...], about("Start and end of each spell without sightings.")
    ] = ()
    dropout_pct: Annotated[float, about("Share of sightings lost at random.", ge=0, le=100)] = 0.0
    outlier_pct: Annotated[float, about("Share of sightings that are false.", ge=0, le=100)] = 0.0
    outlier_deg: Annotated[float, about("How far off a false sighting is.", gt=0, le=180)] = 1.0

    def __post_init__(self) -> None:
        for start_s, end_s in self.dropouts_s:
            if end_s <= start_s:
                raise SettingsError(
                    "dropouts_s", f"[{start_s:g}, {end_s:g}] must end after it starts"
                )


class Optics(Section, frozen=True):
    star_trackers: Annotated[dict[str, StarTracker], about("Fixed-head trackers, by name.")] = (
        field(default_factory=dict)
    )
    sun_sensors: Annotated[dict[str, StaringSensor], about("Sun sensors, by name.")] = field(
        default_factory=dict
    )
    horizon_sensors: Annotated[
        dict[str, StaringSensor], about("Sensors of the direction to the Earth's centre, by name.")
    ] = field(default_factory=dict)
    slit_sensors: Annotated[dict[str, SlitSensor], about("A spinner's Sun sensors, by name.")] = (
        field(default_factory=dict)
    )
    sky: Sky = Sky()
    platform: Platform | None = None

    def __post_init__(self) -> None:
        taken = {ATTITUDE_SENSOR}
        for kind in ("star_trackers", "sun_sensors", "horizon_sensors", "slit_sensors"):
            for name in getattr(self, kind):
                if name in taken:
                    raise SettingsError(f"{kind}.{name}", "another sensor has this name; rename it")
                taken.add(name)

    @property
    def sensors(self) -> dict[str, OpticalSensor]:
        """Those of every kind, by name."""
        return {
            **self.star_trackers,
            **self.sun_sensors,
            **self.horizon_sensors,
            **self.slit_sensors,
        }


def check_optics(
    optics: Optics | None, errors: dict[str, OpticalErrors], *, in_orbit: bool
) -> None:
    """Refuse a sensor with nothing to look at, and errors for a sensor that is not there."""
    sensors = optics.sensors if optics else {}
    for name in errors:
        if name not in sensors:
            remedy = suggest(name, sensors) if sensors else "add it under [optics]"
            raise SettingsError(f"sim.optics.{name}", f"the vehicle has no such sensor; {remedy}")
    if optics and not in_orbit:
        for kind in ("sun_sensors", "horizon_sensors", "slit_sensors"):
            if getattr(optics, kind):
                raise SettingsError(f"optics.{kind}", "these need the Sun or Earth; add an [orbit]")
