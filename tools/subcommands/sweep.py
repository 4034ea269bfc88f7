from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError
from tools.terminal import options
from tools.terminal.output import FAILED, progress, show, show_json, tell


def sweep(
    name: Annotated[
        str,
        typer.Argument(
            metavar="SWEEP", help="A shipped sweep's name, a sweep file, or a scenario to vary."
        ),
    ] = options.DEFAULT_SCENARIO,
    *,
    grid: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="A list, 5,10,20, or a range, FROM:TO:STEP."),
    ] = None,
    random: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=HOW", help="uniform:LOW,HIGH, normal:MEAN,SIGMA or choice:A,B."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Monte Carlo runs at each grid point.")
    ] = None,
    seed: options.Seed = None,
    assignments: options.Assignments = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Cores to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    keep_logs: Annotated[
        bool, typer.Option("--keep-logs", help="Write each run's log to the --out folder.")
    ] = False,
    label: options.RunName = "",
    resume: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Finish the same sweep, whose rows so far are here."),
    ] = None,
    out: options.OutFolder = options.DEFAULT_OUT,
    as_json: options.AsJson = False,
) -> None:
    """Simulate a grid or a Monte Carlo study over any settings.

    It writes a CSV and a plot. Shipped sweeps: settling-vs-gas, switch-level, best-gain,
    thrust-spread. Each row is saved as its run ends. The exit status is 1 if any run failed or
    was not run.
    """
    from contextlib import ExitStack
    from datetime import datetime
    from functools import partial

    from ground.outputs import claim
    from ground.plots.style import save
    from tools.sweep import cluster, local, plot, summary, table
    from tools.sweep.definition import apply_flags, load_sweep
    from tools.sweep.outcome import KeepLogs, Outcome
    from tools.sweep.plan import plan_sweep
    from tools.sweep.results_file import ResultsFile, read_outcomes
    from tools.sweep.runner import Executor, run_plan
    from tools.terminal.interrupts import one_interrupt

    if scheduler is not None and jobs:
        raise InputError("--jobs counts this machine's cores; leave it out with --scheduler")
    wanted = load_sweep(name)
    apply_flags(wanted, assignments or (), grid or (), random or ())
    wanted.runs, wanted.seed = runs or wanted.runs, wanted.seed if seed is None else seed
    plan = plan_sweep(wanted)
    done = read_outcomes(resume, plan) if resume else {}
    tell("\n".join(plan.warnings))
    label = label or wanted.name

    with ExitStack() as stack:
        cores = local.usable_cores()
        execute: Executor = partial(local.run_locally, processes=min(jobs or cores, cores))
        if scheduler is not None:
            client = stack.enter_context(cluster.connect(scheduler))
            execute = partial(cluster.run_on_cluster, client=client)
        ignore_interrupts = stack.enter_context(one_interrupt())
        now = datetime.now().astimezone()
        stem = f"{wanted.name}-sweep-{now:%Y%m%d-%H%M%S}"
        csv_path = resume or claim(out / f"{stem}.csv")
        results = stack.enter_context(ResultsFile(csv_path, plan, done))
        tell(f"{wanted.name}: {len(plan.cases) - len(done)} runs, saved in {csv_path}")
        with progress(wanted.name, len(plan.cases)) as advance:

            def save_row(place: int, outcome: Outcome) -> None:
                results.add(place, outcome)
                advance(len(results.outcomes))

            keep = KeepLogs(out.absolute(), now) if keep_logs else None
            run_plan(plan, execute, save_row, skip=done, keep=keep, name=label)
            ignore_interrupts()
    rows = table.to_rows(plan, results.outcomes)
    plot_path = save(plot.draw(plan, rows), csv_path.with_suffix(".png"))

    summary.tell_problems(rows)
    if len(rows) < len(plan.cases):
        tell(f"interrupted after {len(rows)} runs; to go on, add --resume {csv_path}")
    if as_json:
        paths = {"csv": str(csv_path.resolve()), "plot": str(plot_path.resolve())}
        show_json(paths | {"planned": len(plan.cases), "runs": rows, "warnings": plan.warnings})
    else:
        summary.show_findings(plan, rows)
        show(f"{csv_path}\n{plot_path}")
    if sum(row["status"] != "failed" for row in rows) < len(plan.cases):
        raise typer.Exit(FAILED)
