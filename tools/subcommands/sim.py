from typing import Annotated

import typer

from tools.terminal import options
from tools.terminal.output import FAILED, progress, tell

_TICKS_PER_PROGRESS = 200
_MAX_WARNINGS = 20


def sim(
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    *,
    target: Annotated[
        str | None, typer.Option(metavar="YAW[,PITCH,ROLL]", help="The slew's target, in degrees.")
    ] = None,
    law: options.LawName = None,
    duration: options.Duration = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    out: options.OutFolder = options.DEFAULT_OUT,
    as_json: options.AsJson = False,
) -> None:
    """Run a scenario on the simulated rig, as fast as it goes.

    The exit status is 1 if a command was refused or a safety check failed.
    """
    from flight.loop import TickRecord
    from tools.scenario import load_from_flags
    from tools.simulation import open_log, share_done, simulate
    from tools.terminal.summary import show_summary

    loaded = load_from_flags(scenario, assignments, target, law=law, duration=duration, seed=seed)
    recorder, log_path = open_log(loaded, out, "sim", real_time=False)
    run = loaded.settings.run
    warnings: list[str] = []
    with recorder, progress(loaded.name, 1.0) as advance:

        def show_progress(record: TickRecord) -> None:
            if record.frame.tick % _TICKS_PER_PROGRESS == 0:
                advance(share_done(record, run))
            for event in record.output.events:
                if event.severity == "warning" and len(warnings) < _MAX_WARNINGS:
                    warnings.append(f"at {event.time_s:.2f} s: {event.text}")

        score = simulate(loaded.settings, [recorder, show_progress])
    if run.until == "manoeuvre" and score.duration_s >= run.duration_s:
        tell("the run reached run.duration_s before the manoeuvre was done; raise --duration")
    problems = list(filter(None, [*score.problems, recorder.fault()]))
    for line in dict.fromkeys([*warnings, *problems]):  # a refusal is both
        tell(line)
    show_summary(score, log_path, as_json=as_json)
    if problems:
        raise typer.Exit(FAILED)
