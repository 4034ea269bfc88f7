"""A gyro-stabilised platform on gimbals (Bryson, sections 2.4 and 2.5)."""

from typing import Annotated, Literal

from config.errors import SettingsError
from config.orbit import Orbit, require_orbit
from config.schema import Section, about

_Drift = Annotated[float, about("", ge=-3600, le=3600)]
_Angle = Annotated[float, about("", ge=-180, le=180)]


class InertialPlatform(Section, frozen=True):
    """Its gimbal angles give the body's attitude, and the `platform` estimator reads them."""

    frame: Annotated[
        Literal["inertial", "local_level"],
        about("Held on the reference axes, or started level and torqued at the orbit rate."),
    ] = "inertial"
    drift_sigma_deg_h: Annotated[
        float, about("Steady drift to expect about each axis, one sigma.", ge=0, le=3600)
    ] = 0.01
    alignment_sigma_deg: Annotated[
        float, about("Error to expect about each axis at the start, one sigma.", ge=0, le=10)
    ] = 0.1
    noise_arcsec: Annotated[
        float, about("Noise on the gimbals' readings about each axis, one sigma.", ge=0, le=3600)
    ] = 1.0


class PlatformErrors(Section, frozen=True):
    """The true errors of the `[inertial_platform]`, about its own x, y and z."""

    drift_deg_h: Annotated[tuple[_Drift, _Drift, _Drift], about("Its steady drift.")] = (0, 0, 0)
    misalignment_deg: Annotated[tuple[_Angle, _Angle, _Angle], about("Its error at the start.")] = (
        0,
        0,
        0,
    )


def check_platform(
    platform: InertialPlatform | None, errors: PlatformErrors, orbit: Orbit | None
) -> None:
    if platform is None and errors != PlatformErrors():
        raise SettingsError("sim.inertial_platform", "none is fitted; add an [inertial_platform]")
    if platform and platform.frame == "local_level":
        require_orbit(orbit, "a local_level platform")
