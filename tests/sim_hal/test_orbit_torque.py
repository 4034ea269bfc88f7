import math

import pytest

from tests.support import Testbed


def test_the_stated_torque_gives_its_impulse():
    torque = {"steady_n_m": [0, 0, 3e-6], "swing_n_m": [0, 0, 2e-6]}
    bed = Testbed("iridium", {"sim.environment.torque": torque, "loop.rate_hz": 0.05}).run(2000)
    n = 14.57788549 * math.tau / 86_400
    impulse = 3e-6 * 2000 + 2e-6 * (1 - math.cos(n * 2000)) / n
    assert bed.world.plant.momentum_n_m_s == pytest.approx((0, 0, impulse), rel=1e-3, abs=1e-4)
