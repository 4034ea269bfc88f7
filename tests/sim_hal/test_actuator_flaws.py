"""Friction, servo lag, the dead band and the supply valve, each against its closed form."""

import math

import pytest

from config.vehicle import RAD_S_PER_RPM
from hal.frames import ActuatorCommand
from sim_hal.world import World
from tools.scenario import load_scenario


def yaw_rig(overrides):
    return World(load_scenario("thesis-yaw", {"wheels.axes": [[0, 0, 1]]} | overrides).settings)


def run(world, duration_s, step_s=0.05):
    for _ in range(round(duration_s / step_s)):
        world.advance_to(world.plant.time_s + step_s)
    return world.plant


@pytest.mark.parametrize("rpm", [1700, -1700])
def test_a_faulted_wheel_coasts_to_rest_and_the_body_takes_all_its_momentum(rpm):
    fault = {"sim.faults.motor_fault.at_s": 0, "sim.wheels.coast_down_s": 20}
    world = yaw_rig({"sim.start_wheel_speeds_rpm": [rpm]} | fault)
    momentum = world.plant.momentum_n_m_s
    world.wheels.command([2 * rpm * RAD_S_PER_RPM])
    assert run(world, 5).wheel_speeds_rad_s[0] == pytest.approx(rpm / 2 * RAD_S_PER_RPM)
    plant = run(world, 7)
    assert plant.wheel_speeds_rad_s == (0.0,)
    assert plant.inertia_kg_m2[2][2] * plant.rate_rad_s[2] == pytest.approx(momentum[2], rel=1e-3)


@pytest.mark.parametrize("step_s", [0.005, 0.1])
def test_a_lagging_wheel_gives_the_ramp_response_of_a_first_order_system(step_s):
    world = yaw_rig({"sim.wheels.servo_lag_s": 0.3})
    world.wheels.command([100.0])
    expected = 2.31 * (1.0 - 0.3 * (1.0 - math.exp(-1.0 / 0.3)))
    assert run(world, 1.0, step_s).wheel_speeds_rad_s[0] == pytest.approx(expected)


def test_a_wheel_stands_still_inside_its_dead_band_and_obeys_outside_it():
    world = yaw_rig({"sim.wheels.dead_band_rpm": 5})
    for asked_rpm, reached_rpm in ((4.9, 0), (5.1, 5.1), (-4.9, 0), (-20, -20)):
        world.wheels.command([asked_rpm * RAD_S_PER_RPM])
        assert run(world, 2).wheel_speeds_rad_s[0] == pytest.approx(reached_rpm * RAD_S_PER_RPM)


@pytest.mark.parametrize("delay_s", [0, 0.02])
def test_a_stuck_valve_flows_only_while_the_supply_valve_is_open(delay_s):
    stuck = {"sim.faults.valve_stuck.at_s": 0, "sim.valve_delay_s": delay_s}
    one_second = run(yaw_rig(stuck), 1).momentum_n_m_s[2]
    world = yaw_rig(stuck | {"thrusters.supply_valve": True})
    with world.hardware() as hardware:
        for is_open, seconds_of_flow in ((False, 0), (True, 1 - delay_s), (False, 1)):
            hardware.write(ActuatorCommand(supply_open=is_open))
            assert run(world, 1).momentum_n_m_s[2] == pytest.approx(seconds_of_flow * one_second)
        hardware.write(ActuatorCommand(supply_open=True))
    assert run(world, 1).momentum_n_m_s[2] == pytest.approx(one_second)  # leaving shut it


def test_valves_that_know_nothing_of_a_supply_valve_still_work():
    class Released:
        def command(self, valves):
            self.last = valves

    hardware = yaw_rig({}).hardware()
    hardware.valves = valves = Released()
    with hardware:
        hardware.write(ActuatorCommand((0, 0, 1), supply_open=True))
        assert valves.last == (0, 0, 1)
    assert valves.last == (0, 0, 0)
