"""The simulated gyro's and attitude sensor's systematic errors, against scipy's rotations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import Testbed

SPINNING = {"sim.start_rate_deg_s": [0, 0, 10]}


def test_the_gyro_reads_the_rate_in_its_own_axes_each_with_its_scale():
    errors = {"scale_error_pct": [1, -2, 3], "misalignment_deg": [4, -5, 6]}
    record = Testbed("thesis-3axis", SPINNING | {"sim.gyro": errors}).run(0.2).records[-1]
    in_gyro = Rotation.from_rotvec([4, -5, 6], degrees=True).inv().apply(record.truth.rate_rad_s)
    assert record.frame.gyro.rate_rad_s == pytest.approx(in_gyro * [1.01, 0.98, 1.03])


@pytest.mark.parametrize("latency_s", [0.02, 0.05, 0.33])
@pytest.mark.parametrize("reported", [False, True])
def test_the_attitude_sensor_is_late_and_turned_on_its_mount(latency_s, reported):
    errors = {"latency_s": latency_s, "reports_latency": reported, "mounting_error_deg": [1, 2, 3]}
    sensor = {"attitude_sensor.rate_hz": 5, "sim.attitude_sensor": errors | {"noise_scale": 0}}
    bed = Testbed("thesis-3axis", SPINNING | sensor).run(1)
    readings = {r.frame.tick / 20: r.frame.attitude for r in bed.records if r.frame.attitude}
    assert len(readings) == 6
    for time_s, reading in readings.items():
        then = Rotation.from_euler("z", 10 * (time_s - latency_s), degrees=True)
        expected = then * Rotation.from_rotvec([1, 2, 3], degrees=True)
        miss = expected.inv() * Rotation.from_quat(reading.quaternion_xyzw)
        assert np.degrees(miss.magnitude()) < 1e-6
        assert reading.age_s == (latency_s if reported else 0)
