"""The settings that every estimator with a gyro shares."""

from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, Vec3, about

_Positive = Annotated[float, about("", gt=0)] | None


class GyroSettings(Section, frozen=True):
    bias_deg_s: Annotated[Vec3, about("Bias in roll, pitch and yaw, until it is measured.")] = (
        0.0,
        0.0,
        0.0,
    )
    bias_sigma_deg_s: Annotated[
        float, about("Error to expect in that bias, one sigma.", ge=0, le=1000)
    ] = 0.5
    calibration_s: Annotated[
        float, about("Time from start for which the rig is restrained, to find the bias.", ge=0)
    ] = 0.0
    spike_deg_s: Annotated[
        _Positive, about("A brief jump in rate of more than this is rejected. Unset: none is.")
    ] = None
    low_pass_hz: Annotated[
        _Positive, about("Corner of a first-order filter on the rate. Unset: no filter.")
    ] = None

    def __post_init__(self) -> None:
        if self.calibration_s and not self.bias_sigma_deg_s:
            raise SettingsError("bias_sigma_deg_s", "0 leaves nothing to calibrate; give more")
