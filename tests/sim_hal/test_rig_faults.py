"""The lab rig's faults, against closed forms, however the world is stepped."""

import math
import random

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from config.errors import InputError
from flight.maths.rotations import to_euler
from sim_hal.world import World
from tools.scenario import load_scenario

TICK_S = 0.05
PLUS_TORQUE_N_M = 3 * 0.2002 * 0.9144
FLOW_KG_S = 3 * 0.2002 / (60 * 9.80665)


def world(**sim):
    return World(load_scenario("thesis-yaw", {"sim": sim}).settings)


def uneven(start_s, end_s, pieces):
    draw = random.Random(start_s).uniform
    return [*sorted(draw(start_s, end_s) for _ in range(pieces - 1)), end_s]


def ticks(rig, duration_s):
    start_s = rig.plant.time_s
    for tick in range(1, round(duration_s / TICK_S) + 1):
        rig.advance_to(start_s + tick * TICK_S)
        yield rig.plant


def tick_means_deg_s(rig, count, pieces):
    means = np.zeros((count, 3))
    for tick in range(count):
        for time_s in uneven(tick * TICK_S, (tick + 1) * TICK_S, pieces):
            share = (time_s - rig.plant.time_s) / TICK_S
            rig.advance_to(time_s)
            means[tick] += share * np.degrees(rig.gyro.read().rate_rad_s)
    return means


@pytest.mark.parametrize("pieces", [1, 4])
def test_a_ticks_gyro_noise_does_not_depend_on_how_often_it_is_read(pieces):
    means = tick_means_deg_s(world(gyro={"noise_deg_s": 0.02}), 500, pieces)
    assert means.std() == pytest.approx(0.02, rel=0.06)


def test_spikes_last_one_tick_at_the_stated_rate_and_size_however_the_gyro_is_read():
    whole, pieces = (
        tick_means_deg_s(world(gyro={"spikes_per_min": 60}), 800, each) for each in (1, 3)
    )
    assert pieces == pytest.approx(whole, abs=1e-6)
    sizes = np.abs(whole[np.abs(whole) > 1e-6])
    assert len(sizes) == pytest.approx(40, abs=3 * math.sqrt(40))
    assert np.mean((sizes >= 1) & (sizes <= 2)) > 0.9  # two may share a tick


def test_the_bias_walks_with_the_root_of_time():
    rig, steps = world(gyro={"bias_walk_deg_s_per_sqrt_s": 0.01}), []
    for time_s in uneven(0.0, 50.0, 500):
        before, interval_s = rig.gyro.bias_rad_s, time_s - rig.plant.time_s
        rig.advance_to(time_s)
        rig.gyro.read()
        steps.append(np.degrees(np.subtract(rig.gyro.bias_rad_s, before)) / math.sqrt(interval_s))
    assert np.std(steps) == pytest.approx(0.01, rel=0.06)


@pytest.mark.parametrize("pieces", [1, 7])
@pytest.mark.parametrize("delay_s", [0.03, 0.12])
def test_a_valve_is_late_to_open_and_to_shut_and_loses_no_impulse(delay_s, pieces):
    rig = world(valve_delay_s=delay_s)
    for start_s, valves, open_s in ((0.0, 3, 0.2 - delay_s), (0.2, 0, 0.2)):
        rig.thrusters.command((0, 0, valves))
        for time_s in uneven(start_s, start_s + 0.2, pieces):
            rig.advance_to(time_s)
        assert rig.plant.momentum_n_m_s[2] == pytest.approx(PLUS_TORQUE_N_M * open_s)


def test_the_bottle_gives_the_impulse_of_its_gas_and_no_more():
    gas = {"start_fill_pct": 25, "wander_pct": 20, "low_thrust_scale": 1.55}
    rig = world(gas=gas)
    rig.thrusters.command((0, 0, 3))
    scales = [rig.thrusters.fire(0.1)[2] / PLUS_TORQUE_N_M for _ in range(2000)]
    assert 0.1 * sum(scales) * FLOW_KG_S == pytest.approx(0.25 * 0.447, rel=1e-4)
    assert 0.8 <= scales[0] <= 1.2
    assert max(scales) == pytest.approx(1.55)
    assert scales[-1] < 1e-3


def test_a_full_bottle_gives_the_thrust_scale_and_then_wanders():
    rig = world(thrust_scale=1.3, gas={"wander_pct": 20})
    rig.thrusters.command((0, 0, 3))
    scales = np.array([rig.thrusters.fire(1.0)[2] for _ in range(200)]) / PLUS_TORQUE_N_M
    assert scales[0] == pytest.approx(1.3)
    assert 0.02 < np.abs(scales / 1.3 - 1).max() <= 0.2


def test_lost_gas_lifts_the_bottles_end():
    rig = world(gas={"bottle_arm_m": 0.3}, air_bearing={})
    for _ in range(100):
        rig.thrusters.bottle.draw(3 * 0.2002)
    rig.advance_to(1.0)
    assert rig.plant.momentum_n_m_s[1] == pytest.approx(-100 * FLOW_KG_S * 9.80665 * 0.3, rel=1e-3)
    assert Rotation.from_quat(rig.plant.attitude).apply([1, 0, 0])[2] > 0


def test_the_frame_swings_about_its_rest_attitude_as_a_pendulum():
    rig = world(air_bearing={"sag_n_m": 3, "flex_n_m": 2, "imbalance_n_m": [0.04, 0]})
    rolls = np.array([to_euler(plant.attitude)[2] for plant in ticks(rig, 8)])
    half_period_s = math.pi * math.sqrt((13.336 + 0.2324) / 5)
    assert rolls.max() == pytest.approx(2 * math.atan(0.04 / 5), rel=1e-3)
    assert (rolls.argmax() + 1) * TICK_S == pytest.approx(half_period_s, abs=TICK_S)


def test_gravity_keeps_energy_and_the_momentum_about_the_vertical():
    bearing = {"sag_n_m": 5, "imbalance_n_m": [0.4, 0.8]}
    rig = world(air_bearing=bearing, start_rate_deg_s=[3, -1, 4])

    def conserved(plant):
        attitude = Rotation.from_quat(plant.attitude)
        kinetic = 0.5 * np.dot(plant.rate_rad_s, plant.momentum_n_m_s)
        return kinetic + attitude.apply([0.8, -0.4, -5])[2], attitude.apply(plant.momentum_n_m_s)[2]

    before = conserved(rig.plant)
    *_, plant = ticks(rig, 20)
    assert conserved(plant) == pytest.approx(before, rel=1e-6)


def test_drag_slows_a_spin_exponentially():
    *_, plant = ticks(world(air_bearing={"drag_n_m_s": 10}, start_rate_deg_s=[0, 0, 5]), 10)
    assert math.degrees(plant.rate_rad_s[2]) == pytest.approx(5 * math.exp(-100 / 128.8424))


@pytest.mark.parametrize("side", [1, -1])
def test_the_frame_comes_to_rest_on_the_pedestal(side):
    rig = world(air_bearing={"imbalance_n_m": [0, 2 * side]})
    pitches = [side * math.degrees(to_euler(plant.attitude)[1]) for plant in ticks(rig, 15)]
    assert max(pitches) < 30.05
    assert min(pitches[-100:]) > 29.99


def test_a_restrained_rig_is_let_go_when_it_is_first_driven():
    rig = world(air_bearing={"imbalance_n_m": [0, 1], "restrained": True})
    rig.advance_to(5.0)
    assert rig.plant.rate_rad_s == (0, 0, 0)
    rig.wheels.command([0, 0, 0.01])
    rig.advance_to(6.0)
    assert rig.plant.momentum_n_m_s[1] == pytest.approx(1.0, rel=1e-3)


def test_the_attitude_sensor_has_its_rate_noise_and_dropouts():
    fitted = {"attitude_sensor.rate_hz": 10, "sim.attitude_sensor.dropout_pct": 20}
    rig = World(load_scenario("lab-mocap", fitted).settings)
    readings = list(filter(None, (rig.attitude_sensor.read() for _ in ticks(rig, 50))))
    assert len(readings) == pytest.approx(400, abs=30)
    errors = Rotation.from_quat([each.quaternion_xyzw for each in readings]).as_rotvec(degrees=True)
    assert errors.std() == pytest.approx(0.01, rel=0.07)


@pytest.mark.parametrize(
    ("scenario", "key", "value"),
    [
        ("thesis-3axis", "sim.gas", {}),
        ("lab", "sim.attitude_sensor", {"dropout_pct": 5}),
        ("lab", "sim.gyro.spike_deg_s", [2, 1]),
    ],
)
def test_a_fault_that_could_not_act_is_refused(scenario, key, value):
    with pytest.raises(InputError, match=key):
        load_scenario(scenario, {key: value})
