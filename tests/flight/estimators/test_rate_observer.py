import math

import numpy as np
import pytest

from tests.support import Testbed

QUIET = {"attitude_sensor.noise_deg": 1e-9}


@pytest.mark.parametrize("order", [1, 2])
def test_the_rate_error_decays_with_the_poles_asked_for(order):
    start = {"sim.start_rate_deg_s": [0, 0, 1], "estimator.rate_observer.order": order}
    bed = Testbed("bryson-observer", QUIET | start).run(8)
    phase = 0.5 * np.array([record.output.telemetry.time_s for record in bed.records])
    expected = np.exp(-phase) * (np.cos(phase) + np.sin(phase) if order == 2 else 1)
    rates_deg_s = np.degrees([record.output.telemetry.rate_rad_s[2] for record in bed.records])
    assert 1 - rates_deg_s == pytest.approx(expected, abs=0.01)


def test_wheels_and_thrusters_cause_no_lag_even_between_slow_readings():
    no_gyro = {"gyro": None, "estimator.name": "rate_observer", "attitude_sensor.rate_hz": 1}
    bed = Testbed("thesis-3axis", QUIET | no_gyro | {"law.name": "agile"})
    bed.send("arm", "slew 20 10 -30").run(20)
    misses = [math.dist(r.truth.rate_rad_s, r.output.telemetry.rate_rad_s) for r in bed.records]
    assert max(misses) < 1e-4
    assert bed.telemetry.error_deg < 0.05
    assert not bed.alarms


def test_zero_outlasts_the_next_readings():
    bed = Testbed("bryson-observer", QUIET | {"sim.start_attitude_deg": [40, 0, 0]})
    assert bed.telemetry.yaw_deg == pytest.approx(40)
    assert bed.send("zero").run(2).telemetry.yaw_deg == pytest.approx(0, abs=1e-6)


def test_a_silent_sensor_brings_safe_mode():
    bed = Testbed("bryson-observer").send("arm", "slew 10")
    bed.world.attitude_sensor.read = lambda: None
    bed.run_until(lambda telemetry: telemetry.mode == "safe", 1.5)
    assert "no reading" in bed.telemetry.mode_reason
    assert bed.actuators.valves == (0, 0, 0)
