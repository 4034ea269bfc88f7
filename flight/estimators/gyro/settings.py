"""The settings that every estimator with a gyro shares."""

from typing import Annotated

from config.errors import SettingsError
from config.schema import Section, Vec3, about
from flight.estimators.gyro.response import Response
from flight.maths.vectors import ZERO, largest

_Positive = Annotated[float, about("", gt=0)] | None
#: The checks and the rate's model take the gyro's readings as nearly the body's rates.
MOST_ERROR = {"scale_error_pct": 25.0, "misalignment_deg": 15.0, "skew_deg": 15.0}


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
        _Positive, about("The least brief jump in rate that is rejected. Unset: none is.")
    ] = None
    low_pass_hz: Annotated[
        _Positive, about("Corner of a first-order filter on the rate. Unset: no filter.")
    ] = None
    scale_error_pct: Annotated[
        Vec3, about("How much too high roll, pitch and yaw are known to read. It is taken out.")
    ] = ZERO
    misalignment_deg: Annotated[
        Vec3, about("How far the gyro is known to be turned about the body's axes.")
    ] = ZERO
    skew_deg: Annotated[
        Vec3, about("How far short of square its pitch-yaw, yaw-roll and roll-pitch axes are.")
    ] = ZERO

    @property
    def response(self) -> Response:
        return Response(self.scale_error_pct, self.misalignment_deg, self.skew_deg)

    def __post_init__(self) -> None:
        for key, most in MOST_ERROR.items():
            if largest(getattr(self, key)) > most:
                raise SettingsError(
                    key, f"keep each within ±{most:g}; for more, mend the gyro's gains or axes"
                )
        if self.calibration_s and not self.bias_sigma_deg_s:
            raise SettingsError("bias_sigma_deg_s", "0 leaves nothing to calibrate; give more")
