import math
from datetime import UTC, datetime

import numpy as np
import pytest

from config.errors import InputError
from config.orbit import Orbit
from config.sim_environment import Face
from flight.astro.ephemeris import EARTH_GRAVITY_M3_S2, Ephemeris
from flight.maths.rotations import IDENTITY, from_euler, rotate, unrotate
from flight.maths.vectors import ZERO
from sim_hal.environment import GravityGradient, SolarPressure
from sim_hal.world import World
from tools.scenario import load_scenario

#: At this equinox the Sun is along +x, 0.996 au away. The satellite starts on that side.
SKY = Ephemeris(Orbit(7000, epoch=datetime(2000, 3, 20, 7, 35, tzinfo=UTC)))
PRESSURE_PA = 4.54e-6 / 0.996**2


def test_gravity_gradient_is_the_pull_on_each_mass_added_up():
    places_m = np.array([[1, 2, 0], [0, -1, 3], [-1, -1, -3]])  # of 1 kg each
    inertia = sum(p @ p * np.eye(3) - np.outer(p, p) for p in places_m)
    attitude = from_euler(0.4, -0.7, 2.0)
    from_earth_m = unrotate(attitude, SKY.satellite.motion(900).position_m) + places_m
    pulls_n = (
        -EARTH_GRAVITY_M3_S2 * from_earth_m / np.linalg.norm(from_earth_m, axis=1)[:, None] ** 3
    )
    torque = GravityGradient(SKY, inertia)(900, attitude, ZERO)
    assert torque == pytest.approx(np.cross(places_m, pulls_n).sum(axis=0), rel=1e-4)


def sunlight_torque(normal, attitude=IDENTITY, time_s=0.0, **finish):
    """On 2 m², held 1 m up the z axis, in units of the pressure: a force F gives (-Fy, Fx, 0)."""
    face = Face(area_m2=2, normal=normal, centre_m=(0, 0, 1), **finish)
    return np.array(SolarPressure(SKY, [face])(time_s, attitude, ZERO)) / PRESSURE_PA


@pytest.mark.parametrize(
    ("normal", "finish", "force"),
    [
        ((1, 0, 0), {}, (-2, 0)),  # black: the light's momentum
        ((1, 0, 0), {"specular": 1}, (-4, 0)),  # a mirror: twice that
        ((1, 0, 0), {"diffuse": 1}, (-10 / 3, 0)),  # matt white: two thirds more
        ((1, math.sqrt(3), 0), {}, (-1, 0)),  # at 60° half the light is caught
        ((1, 1, 0), {"specular": 1}, (-math.sqrt(2), -math.sqrt(2))),  # the beam leaves along +y
        ((-1, 0, 0), {"specular": 1}, (0, 0)),  # facing away
    ],
)
def test_sunlight_pushes_a_face_as_worked_by_hand(normal, finish, force):
    assert sunlight_torque(normal, **finish) == pytest.approx((-force[1], force[0], 0), abs=3e-3)


def test_the_lit_face_changes_as_the_body_turns():
    torque = sunlight_torque((0, -1, 0), attitude=from_euler(math.pi / 2, 0, 0))
    assert torque == pytest.approx((-2, 0, 0), abs=3e-3)


def test_there_is_no_push_in_eclipse():
    assert not sunlight_torque((1, 0, 0), time_s=SKY.satellite.period_s / 2).any()


@pytest.mark.parametrize("switch", ["gravity_gradient", "solar_pressure"])
def test_a_switch_makes_the_plant_gain_the_torques_impulse(switch):
    quiet = {"sim.start_wheel_speeds_rpm": [0] * 4, "sim.start_attitude_deg": [20, 10, 5]}
    assert World(load_scenario("gps-iir", quiet).settings).plant.disturbances == []
    world = World(load_scenario("gps-iir", quiet | {f"sim.environment.{switch}": True}).settings)
    plant = world.plant
    (disturbance,) = plant.disturbances
    torque = np.array(rotate(plant.attitude, disturbance(5.0, plant.attitude, ZERO)))
    world.advance_to(10.0)
    assert np.linalg.norm(torque) > 1e-6
    assert rotate(plant.attitude, plant.momentum_n_m_s) == pytest.approx(10 * torque, rel=1e-4)


@pytest.mark.parametrize(
    ("environment", "message"),
    [
        ({"gravity_gradient": True}, r"gravity_gradient needs an orbit; add an \[orbit\]"),
        ({"solar_pressure": True}, "solar_pressure: there is nothing to push on"),
        ({"faces": [{"area_m2": 1, "normal": ZERO, "centre_m": ZERO}]}, r"faces\[0\].normal"),
        (
            {
                "faces": [
                    {
                        "area_m2": 1,
                        "normal": (1, 0, 0),
                        "centre_m": ZERO,
                        "specular": 0.6,
                        "diffuse": 0.6,
                    }
                ]
            },
            "together to at most 1",
        ),
    ],
)
def test_an_environment_that_makes_no_sense_is_refused(environment, message):
    with pytest.raises(InputError, match=message):
        load_scenario("thesis-yaw", {"sim.environment": environment})
