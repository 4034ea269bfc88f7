import math

import pytest

from flight.astro.ephemeris import Ephemeris
from flight.maths.rotations import rotate
from flight.maths.vectors import scale, unit
from tests.support import Testbed


def test_tracking_nadir_keeps_the_yaw_axis_on_the_earths_centre():
    bed = Testbed("gps-iir", {"law.name": "wheel_hold", "orbit.inclination_deg": 80})
    bed.send("arm", "track nadir").run(3000)
    satellite = Ephemeris(bed.settings.orbit).satellite
    down = scale(unit(satellite.motion(bed.telemetry.time_s).position_m), -1)
    assert rotate(bed.truth.quaternion_xyzw, (0, 0, 1)) == pytest.approx(down, abs=1e-4)
    assert bed.truth.rate_rad_s == pytest.approx((0, -math.tau / 43_077, 0), abs=2e-6)
    # The first turn is large enough to fill a wheel for a while.
    assert {alarm.name for alarm in bed.alarms} <= {"wheel_at_top_speed"}


def test_nadir_is_refused_without_an_orbit():
    answer = Testbed("thesis-3axis").send("arm").ask("track nadir")
    assert not answer.accepted
    assert "add an [orbit]" in answer.reason
