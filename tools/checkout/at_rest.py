"""What can be learnt with the loop running and nothing moving."""

import math
import statistics
from collections.abc import Iterator, Sequence

import msgspec

from config.vehicle import AXES
from flight.loop import TickRecord
from flight.maths.vectors import Vec3, vec3
from flight.protocol.commands.queries import Checks
from flight.safety.check import CheckResult
from flight.safety.devices import LogWriting
from flight.safety.estimate import EstimateReady
from tools.checkout.finding import Finding
from tools.checkout.session import Session

_WATCH_S = 2.0
_ESTIMATOR_PATIENCE_S = 60.0
_LARGEST_BIAS_DEG_S = 0.1
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826


def check_at_rest(session: Session) -> Iterator[Finding]:
    records = session.run(_WATCH_S)
    telemetry = records[-1].output.telemetry
    while telemetry.failed_checks == (EstimateReady.name,):
        telemetry = session.run(_WATCH_S)[-1].output.telemetry
        if telemetry.time_s > _ESTIMATOR_PATIENCE_S:
            break
    answer, _ = session.ask(Checks())
    for each in msgspec.convert(answer.data, list[CheckResult]):
        if each.check != LogWriting.name or not each.passed:  # the check writes no log
            if each.passed and not each.judged:
                yield Finding(each.check, None, each.measured)
            else:
                yield Finding(each.check, each.passed, each.measured, each.remedy)
    if session.vehicle.settings.gyro:
        yield from (_gyro_zero(session, records, axis) for axis in range(3))


def typical_rate_rad_s(records: Sequence[TickRecord]) -> Vec3:
    """The median of the gyro's readings, which a spike does not move."""
    rates = [record.frame.gyro.rate_rad_s for record in records if record.frame.gyro]
    return vec3(map(statistics.median, zip(*rates, strict=True)))


def _gyro_zero(session: Session, records: Sequence[TickRecord], axis: int) -> Finding:
    # The real rig is taken to be still. A simulated one may be spinning, at a rate that is known.
    errors = [
        record.frame.gyro.rate_rad_s[axis]
        - (record.truth.rate_rad_s[axis] if record.truth else 0.0)
        for record in records
        if record.frame.gyro
    ]
    bias_rad_s = statistics.median(errors)
    deviation = statistics.median(abs(error - bias_rad_s) for error in errors)
    bias_deg_s, noise_deg_s = map(
        math.degrees, (bias_rad_s, _SIGMA_PER_MEDIAN_DEVIATION * deviation)
    )
    measured = f"{bias_deg_s:+.3f} °/s (limit {_LARGEST_BIAS_DEG_S:g}), noise {noise_deg_s:.3f}"
    passed, wiring = abs(bias_deg_s) <= _LARGEST_BIAS_DEG_S, session.vehicle.settings.hardware.gyro
    if wiring.driver != "nidaq":  # it has no zero to set
        advice = "fly with an estimator that calibrates the gyro, such as kalman"
        return Finding(f"gyro_zero_{AXES[axis]}", passed or None, measured, advice)
    if channel := getattr(wiring, AXES[axis]):
        measured += f": zero_v = {channel.volts(bias_deg_s):z.5f}"
    return Finding(
        f"gyro_zero_{AXES[axis]}",
        passed if passed or axis in session.vehicle.driven_axes else None,
        measured,
        f"if the rig was still, correct zero_v in [hardware.gyro.{AXES[axis]}]",
    )
