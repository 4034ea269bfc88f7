"""What flight may count on, whichever HAL it is given."""

import math
from contextlib import ExitStack

import pytest

from hal.clock import FreeClock
from hal.frames import VALVES_SHUT, ActuatorCommand
from tests.wired import CHAIN, CLASS_5, patient_settings
from tools.launch.devices import find_devices
from tools.launch.rigs import simulated_rig, wired_rig

START_RAD_S = (0.0, 0.0, -100.0)
YAW_INERTIA = 128.61 + 0.2324
VALVE_TORQUE = 0.2002 * 0.9144
# Wiring that differs from the example in every way that a driver must undo.
AWKWARD = {
    "hardware.motors.signs": [1, -1, -1],
    "hardware.relays.active": "low",
    "hardware.gyro.yaw": {"channel": "ai7", "volts_per_deg_s": 0.03, "sign": -1, "zero_v": 2.5},
    "sim.emulators.start_position_counts": 2**31 - 100_000,  # the spinning wheel's soon wraps
}
HALS = {"sim": {}, "legacy": AWKWARD, "class5-chain": CLASS_5 | CHAIN}


class Bench:
    def __init__(self, rig, look):
        self.rig, self.look = rig, look
        self.tick = 0

    def run(self, seconds, **command):
        """Give one command each tick, and return the frames."""
        frames, end = [], self.tick + round(seconds * 20)
        while self.tick < end:
            self.tick, _ = self.rig.clock.wait()
            frames.append(self.rig.hardware.read(self.tick))
            self.rig.hardware.write(ActuatorCommand(**command))
        return frames

    def settle(self):
        return self.run(0.3)[-1]


@pytest.fixture(scope="module", params=HALS)
def bench(request):
    start = {"sim.start_wheel_speeds_rpm": [speed * 30 / math.pi for speed in START_RAD_S]}
    settings = patient_settings(start | HALS[request.param])
    with ExitStack() as stack:
        if request.param == "sim":
            rig, look = simulated_rig(settings, FreeClock()), None
        else:
            devices = stack.enter_context(find_devices("emulated", settings))
            rig, look = stack.enter_context(wired_rig(devices)), devices.emulators.look
        yield Bench(rig, look)


def test_the_contract(bench):
    """The clauses share one rig, and run in order, since opening one takes seconds."""
    for clause in (
        readings_are_fresh_and_true_from_the_first_tick,
        a_wheel_ramps_to_its_speed_and_keeps_it,
        valves_push_the_way_and_as_hard_as_they_are_told,
        clearing_no_fault_changes_nothing,
        leaving_shuts_the_valves_and_leaves_the_wheels_at_their_speeds,
    ):
        clause(bench)


def speeds(frame):
    return [wheel.speed_rad_s for wheel in frame.wheels]


def assert_healthy(frames):
    for frame in frames:
        assert frame.valve_fault is None
        for reading in (frame.gyro, *frame.wheels):
            assert reading.fault is None
            assert 0 <= reading.age_s < 0.6


def readings_are_fresh_and_true_from_the_first_tick(bench):
    frames = bench.run(0.3)
    assert_healthy(frames)
    for frame in frames:
        assert speeds(frame) == pytest.approx(START_RAD_S, abs=1e-3)
        assert frame.gyro.rate_rad_s == pytest.approx((0, 0, 0), abs=1e-9)


def a_wheel_ramps_to_its_speed_and_keeps_it(bench):
    first = bench.tick
    frames = bench.run(0.1, wheel_speeds_rad_s=(0.0, 0.0, -98.5)) + bench.run(1.2)
    assert_healthy(frames)
    for frame in frames:  # the steepest ramp that a motor may round up to is 3.07 rad/s²
        assert speeds(frame)[2] + 100.0 <= 3.1 * ((frame.tick - first) / 20 + 0.05)
    assert speeds(frames[-1]) == pytest.approx((0, 0, -98.5), abs=1e-3)
    assert bench.rig.truth().wheel_speeds_rad_s == pytest.approx((0, 0, -98.5), abs=1e-3)
    assert frames[-1].gyro.rate_rad_s[2] == pytest.approx(-1.5 * 0.2324 / YAW_INERTIA, rel=1e-3)


def valves_push_the_way_and_as_hard_as_they_are_told(bench):
    for count, strength in ((3, 1.0), (-2, 1.25)):
        before = bench.settle().gyro.rate_rad_s[2]
        assert_healthy(bench.run(0.8, valves=(0, 0, count)))
        gained = (bench.settle().gyro.rate_rad_s[2] - before) * YAW_INERTIA
        assert gained == pytest.approx(count * strength * VALVE_TORQUE * 0.8, rel=0.25)
    bench.run(0.15, valves=(0, 0, 3))
    bench.run(0.15, valves=(0, 0, -3))
    if bench.look:
        assert bench.look().least_reversal_gap_s >= 0.01


def clearing_no_fault_changes_nothing(bench):
    frames = bench.run(0.05, clear_faults=True) + bench.run(0.2)
    assert_healthy(frames)
    assert speeds(frames[-1]) == pytest.approx((0, 0, -98.5), abs=1e-3)


def leaving_shuts_the_valves_and_leaves_the_wheels_at_their_speeds(bench):
    rig = bench.rig
    with rig.hardware:
        bench.run(0.15, valves=(0, 0, 3))
    if bench.look:
        seen = bench.look()
        assert (seen.open_valves, seen.watchdog_expired) == ((), False)
    else:
        assert rig.hardware.valves.commanded == VALVES_SHUT
    for _ in range(6):
        rig.clock.wait()
    assert rig.truth().wheel_speeds_rad_s == pytest.approx((0, 0, -98.5), abs=1e-3)
