import math

import numpy as np
import pytest
from scipy import signal

from config.errors import InputError
from flight.maths.rotations import to_euler
from tests.support import Testbed
from tools.scenario import load_scenario


def true_yaws_deg(bed):
    return np.degrees([to_euler(record.truth.quaternion_xyzw)[0] for record in bed.records])


def test_bang_bang_slides_down_its_switching_line_and_never_rests():
    bed = Testbed("bryson-bang-bang").send("arm", "slew 10").run(20)
    errors_deg = 10 - true_yaws_deg(bed)
    assert errors_deg[-1] / errors_deg[-101] == pytest.approx(math.exp(-1), rel=0.1)
    assert bed.telemetry.thrust_time_s == pytest.approx(20)
    assert not bed.alarms


@pytest.mark.parametrize("yaw_deg", [20, -20])
def test_min_time_allows_for_thrust_that_is_stronger_one_way(yaw_deg):
    bed = Testbed("thesis-yaw", {"law.name": "min_time"}).send("arm", f"slew {yaw_deg}").run(22)
    plus = 3 * 0.2002 * 0.9144 / 128.84
    least_s = math.sqrt(2 * math.radians(20) * (1 / plus + 1 / (1.25 * plus)))
    assert bed.telemetry.thrust_time_s == pytest.approx(least_s, rel=0.04)
    assert np.abs(true_yaws_deg(bed)).max() == pytest.approx(20, abs=0.25)
    assert not bed.alarms


@pytest.mark.parametrize(
    ("scenario", "poles"),
    [
        ("bryson-observer", [-0.1 + 0.1j, -0.1 - 0.1j]),
        ("bryson-lead", [-0.1 + 0.1j, -0.1 - 0.1j, -0.1]),
    ],
)
def test_with_no_gyro_the_step_response_has_brysons_poles(scenario, poles):
    bed = Testbed(scenario).send("arm", "slew 10").run(60)
    assert bed.records[-1].frame.gyro is None
    yaws_deg = true_yaws_deg(bed)[2:]
    denominator = np.poly(poles).real
    # The lead compensator starts as if the error had always stood, so its own pole is a zero here.
    numerator = [denominator[-1] / 0.3, denominator[-1]] if len(poles) == 3 else denominator[-1]
    _, expected = signal.step((numerator, denominator), T=np.arange(len(yaws_deg)) / 20)
    assert yaws_deg == pytest.approx(10 * expected, abs=0.2)
    assert not bed.alarms


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"law.schmitt.off_deg": 4}, "at most on_deg"),
        ({"body.driven_axes": ["pitch"]}, "needs thrusters about pitch"),
        ({"law.name": "lead", "law.lead.frequency_rad_s": 50}, "too fast for the loop"),
        ({"estimator.name": "rate_observer"}, r"needs an \[attitude_sensor\]"),
    ],
)
def test_unsuitable_settings_are_refused_at_start(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario("bryson-schmitt", overrides)
