"""Runs a scenario's timed commands on the simulated rig, as fast as it can."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from config.errors import InputError
from config.settings import Run, Settings
from flight.core import FlightCore
from flight.loop import FlightLoop, Listener, TickRecord
from flight.protocol.events import CommandRefused, ManoeuvreDone
from flight.recording.recorder import Recorder
from flight.runtime.sequence import CommandSequence, first_tick_from
from ground.outputs import claim
from ground.score import Score, Scorer
from hal.clock import FreeClock
from sim_hal.world import World, WorldClock
from tools.rehearsal import Rehearsal
from tools.scenario import Scenario


def simulate(settings: Settings, listeners: Sequence[Listener] = ()) -> Score:
    """Each listener is called with every tick's record. No log is written."""
    world, scorer = World(settings), Scorer(settings)
    rehearsal = Rehearsal(settings, world)
    rehearsal.require_playable()
    last_tick = first_tick_from(settings.run.duration_s, settings.loop.rate_hz)
    ends_with_manoeuvre = settings.run.until == "manoeuvre"
    loop = FlightLoop(
        FlightCore(settings),
        world.hardware(),
        WorldClock(FreeClock(), world),
        sources=[CommandSequence.of_scenario(settings)],
        listeners=[rehearsal, scorer, *listeners],
        log_fault=world.log_fault,
        truth=world.truth,
    )
    while True:
        record = loop.tick()
        over = record.frame.tick >= last_tick or loop.core.finished
        if over or (ends_with_manoeuvre and _manoeuvre_is_over(record)):
            return scorer.score()


def share_done(record: TickRecord, run: Run) -> float:
    """From 0 to 1. A run that ends with its manoeuvre goes by the law's `time_left_s`, if any."""
    telemetry, end_s = record.output.telemetry, run.duration_s
    if run.until == "manoeuvre":
        left_s = getattr(telemetry.reports.get("law"), "time_left_s", None)
        end_s = min(end_s, telemetry.time_s + left_s) if left_s else end_s
    return telemetry.time_s / end_s


def open_log(
    scenario: Scenario, folder: Path, hal: str, *, real_time: bool
) -> tuple[Recorder, Path]:
    """A recorder on a new file, named for the scenario and the time."""
    path = claim(folder / f"{scenario.name}-{datetime.now().astimezone():%Y%m%d-%H%M%S}.mcap")
    try:
        file = path.open("wb")
        return Recorder(file, scenario.settings, scenario.name, hal, real_time=real_time), path
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another --out") from None


def _manoeuvre_is_over(record: TickRecord) -> bool:
    return any(e.is_a(ManoeuvreDone, CommandRefused) for e in record.output.events)
