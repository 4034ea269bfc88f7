from flight import loop
from flight.core import FlightCore
from hal.clock import FreeClock
from sim_hal.world import World
from tools.scenario import load_scenario


def test_a_listeners_stall_counts_as_flights_own_work(monkeypatch):
    now_ns, stalls_ns = [0], iter([0, 30_000_000, 0, 0])
    monkeypatch.setattr(loop, "perf_counter_ns", lambda: now_ns[0])

    def stall(_record):
        now_ns[0] += next(stalls_ns)

    settings = load_scenario("thesis-yaw").settings
    hardware = World(settings).hardware()
    flight = loop.FlightLoop(FlightCore(settings), hardware, FreeClock(), listeners=[stall])
    timings = [flight.tick().timing for _ in range(4)]
    assert [each.work_time_s for each in timings] == [0, 0, 0.03, 0]
    assert [each.worst_tick_time_s for each in timings] == [0, 0, 0.03, 0.03]
