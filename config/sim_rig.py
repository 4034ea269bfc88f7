"""The imperfections of the simulated air-bearing rig."""

from typing import Annotated

from config.schema import Section, Vec3, about


class GyroErrors(Section, frozen=True):
    noise_deg_s: Annotated[float, about("White noise on each sample, one sigma.", ge=0)] = 0.0
    bias_deg_s: Annotated[Vec3, about("Bias in roll, pitch and yaw at start.")] = (0, 0, 0)
