from config.sim import Sim
from flight.core import FlightCore
from flight.vehicle import Vehicle
from tools.scenario import load_scenario


def test_algorithms_cannot_read_the_truth_but_the_log_still_has_it():
    settings = load_scenario("lab", {"sim.thrust_scale": 1.3}).settings
    assert Vehicle(settings).settings.sim == Sim()
    assert FlightCore(settings).settings.sim == settings.sim != Sim()
