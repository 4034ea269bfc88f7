import math
from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError
from tools.terminal import options
from tools.terminal.output import FAILED, show, show_json, show_table, tell


def attitude(
    log_path: Annotated[
        Path | None, typer.Argument(metavar="LOG", help="An .mcap log of a run.")
    ] = None,
    *,
    budget: Annotated[
        str | None,
        typer.Option(metavar="SCENARIO", help="Predict a scenario's accuracy, and read no log."),
    ] = None,
    from_s: Annotated[
        float | None, typer.Option("--from", metavar="S", help="The epoch. Default: the start.")
    ] = None,
    to_s: Annotated[
        float | None,
        typer.Option("--until", metavar="S", help="The batch's end. Default: the log's."),
    ] = None,
    assignments: options.Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the results. Default: the log's.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find a run's definitive attitude, or predict its accuracy.

    From a log it writes the attitude history, the residuals and a plot, and aligns the sensors.
    There, --set changes what is believed of them. The exit status is 1 if the fit is poor.
    """
    if log_path and budget is None:
        span_s = 0.0 if from_s is None else from_s, math.inf if to_s is None else to_s
        if not 0.0 <= span_s[0] < span_s[1]:
            raise InputError("--from and --until: give times from 0 on, with --from the earlier")
        _solve(log_path, span_s, assignments or [], out or log_path.parent, as_json=as_json)
    elif budget is not None and not log_path:
        if (from_s, to_s, out) != (None, None, None):
            raise InputError("--from, --until and --out are for a log; use --set run.duration_s=S")
        _predict(budget, assignments, as_json=as_json)
    else:
        raise InputError("give either a LOG, or --budget SCENARIO")


def _solve(
    log_path: Path, span_s: tuple[float, float], changes: list[str], out: Path, *, as_json: bool
) -> None:
    from msgspec.structs import asdict

    from ground.attitude.files import write_files
    from ground.attitude.reading import solve_log
    from ground.attitude.summary import summarise
    from ground.attitude.text import summary_tables
    from ground.log import Log

    log = Log(log_path)
    solution = solve_log(log, span_s, changes)
    summary = summarise(solution)
    files = write_files(solution, log.title, out, log_path.stem)
    if as_json:
        show_json(asdict(summary) | asdict(files))
    else:
        for table in summary_tables(summary):
            show_table(*table)
            show("")
        show(
            f"The residuals are {summary.fit_ratio:.2f} of what the settings predict. "
            f"Gyro readings bridged: {summary.gyro_spikes} spikes, {summary.gyro_gaps} missing."
        )
        for path in asdict(files).values():
            show(path)
    for warning in (log.warning, *summary.problems):
        tell(warning)
    if summary.problems:
        raise typer.Exit(FAILED)


def _predict(scenario: str, changes: list[str] | None, *, as_json: bool) -> None:
    from ground.attitude.budget import BudgetBuilder
    from ground.attitude.text import budget_table
    from tools.scenario import load_from_flags
    from tools.simulation import simulate

    settings = load_from_flags(scenario, changes).settings
    builder = BudgetBuilder(settings)
    problems = list(simulate(settings, [builder]).problems)
    budget = builder.budget()
    if budget.filter is None:
        problems.append("the filter never started; it needs two directions, close enough in time")
    if as_json:
        show_json(budget)
    else:
        show_table(*budget_table(budget))
        sky = f", of {budget.stars} stars in a synthetic sky" if budget.stars else ""
        show(f"\nPredicted at {budget.time_s:g} s, from {budget.measurements} measurements{sky}.")
    for problem in problems:
        tell(problem)
    if problems:
        raise typer.Exit(FAILED)
