import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson, solve_ivp
from scipy.spatial.transform import Rotation

from sim_hal.world import World
from tools.scenario import load_scenario

BODY = np.array([[13.336, 0.5, -0.8], [0.5, 134.45, 2.0], [-0.8, 2.0, 128.61]])
AXES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [3**-0.5] * 3])
WHEEL = 0.2324
PERIOD_S = 0.05


def tumbling_world():
    overrides = {
        "body.inertia_kg_m2": BODY.tolist(),
        "wheels.axes": AXES.tolist(),
        "sim.start_rate_deg_s": [20, -12, 15],
        "sim.start_wheel_speeds_rpm": [1500, -900, 600, 300],
    }
    return World(load_scenario("thesis-3axis", overrides).settings)


def absolute_spins(truth):
    return np.array(truth.wheel_speeds_rad_s) + AXES @ truth.rate_rad_s


def inertial_momentum(truth):
    in_body = BODY @ truth.rate_rad_s + WHEEL * AXES.T @ absolute_spins(truth)
    return Rotation.from_quat(truth.quaternion_xyzw).apply(in_body)


def energy(truth):
    rate = np.array(truth.rate_rad_s)
    return 0.5 * rate @ BODY @ rate + 0.5 * WHEEL * np.sum(absolute_spins(truth) ** 2)


def test_momentum_is_kept_through_ten_minutes_of_tumbling():
    world, random = tumbling_world(), np.random.default_rng(1)
    start = inertial_momentum(world.truth())
    for second in range(600):
        if second % 20 == 0:
            world.wheels.command(random.uniform(-250, 250, 4).tolist())
        for tick in range(1, 21):
            world.advance_to(second + tick * PERIOD_S)
        drift = np.linalg.norm(inertial_momentum(world.truth()) - start)
        assert drift < 1e-6 * np.linalg.norm(start)


def test_energy_changes_only_by_the_work_of_the_motors():
    world, step_s = tumbling_world(), 0.005
    world.wheels.command([-300.0, 300.0, -300.0, 300.0])
    history = [world.truth()]
    for step in range(1, 4001):
        world.advance_to(step * step_s)
        history.append(world.truth())
    torques = WHEEL * np.gradient(
        [absolute_spins(t) for t in history], step_s, axis=0, edge_order=2
    )
    power = np.sum(torques * [t.wheel_speeds_rad_s for t in history], axis=1)
    work = simpson(power, dx=step_s)
    assert abs(work) > 1000
    assert energy(history[-1]) - energy(history[0]) == pytest.approx(work, rel=1e-6)


def test_the_motion_agrees_with_eulers_equations_integrated_by_scipy():
    world = tumbling_world()
    start, ramps = world.truth(), 2.31 * np.array([-1, 1, -1, 1])
    thrust = 0.2002 * np.array([3 * 0.3048, -0.9144, 0])
    inertia = BODY + WHEEL * AXES.T @ AXES

    def derivative(time_s, rate):
        stored = WHEEL * AXES.T @ (start.wheel_speeds_rad_s + ramps * time_s)
        gyroscopic = np.cross(rate, inertia @ rate + stored)
        return np.linalg.solve(inertia, thrust - WHEEL * AXES.T @ ramps - gyroscopic)

    expected = solve_ivp(derivative, (0, 10), start.rate_rad_s, rtol=1e-10, atol=1e-12).y[:, -1]
    world.wheels.command((150 * ramps).tolist())
    world.thrusters.command((3, -1, 0))
    for tick in range(1, 201):
        world.advance_to(tick * PERIOD_S)
    assert_allclose(world.truth().rate_rad_s, expected, atol=1e-6)


def test_a_wheel_stops_at_its_top_speed():
    world = World(
        load_scenario("thesis-yaw", {"sim.start_wheel_speeds_rpm": [0, 0, 3390]}).settings
    )
    world.wheels.command([0.0, 0.0, 1000.0])
    world.advance_to(5.0)
    assert world.truth().wheel_speeds_rad_s[2] == pytest.approx(3400 * np.pi / 30)
