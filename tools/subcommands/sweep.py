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
    out: options.OutFolder = options.DEFAULT_OUT,
    as_json: options.AsJson = False,
) -> None:
    """Simulate a grid or a Monte Carlo study over any settings.

    It writes a CSV and a plot. Shipped sweeps: settling-vs-gas, switch-level, best-gain,
    thrust-spread. Ctrl-C keeps the runs that are done. The exit status is 1 if any run failed or
    was not run.
    """
    from contextlib import ExitStack
    from datetime import datetime
    from functools import partial

    from ground.export import write_csv
    from ground.outputs import new_output
    from ground.plots.style import save
    from tools.sweep import cluster, local, plot, summary, table
    from tools.sweep.definition import apply_flags, load_sweep
    from tools.sweep.plan import plan_sweep
    from tools.sweep.runner import Executor, run_plan
    from tools.terminal.interrupts import one_interrupt

    if scheduler is not None and jobs:
        raise InputError("--jobs counts this machine's cores; leave it out with --scheduler")
    wanted = load_sweep(name)
    apply_flags(wanted, assignments or (), grid or (), random or ())
    wanted.runs, wanted.seed = runs or wanted.runs, wanted.seed if seed is None else seed
    plan = plan_sweep(wanted)

    with ExitStack() as stack:
        cores = local.usable_cores()
        execute: Executor = partial(local.run_locally, processes=min(jobs or cores, cores))
        if scheduler is not None:
            client = stack.enter_context(cluster.connect(scheduler))
            execute = partial(cluster.run_on_cluster, client=client)
        ignore_interrupts = stack.enter_context(one_interrupt())
        stem = f"{wanted.name}-sweep-{datetime.now().astimezone():%Y%m%d-%H%M%S}"
        with new_output(out / f"{stem}.csv", exact=False) as csv_path:
            tell(f"{wanted.name}: {len(plan.cases)} runs")
            with progress(wanted.name, len(plan.cases)) as advance:
                outcomes = run_plan(plan, execute, advance)
                ignore_interrupts()
            rows = table.to_rows(plan, outcomes)
            write_csv(csv_path, table.columns(plan), rows)
    plot_path = save(plot.draw(plan, rows), csv_path.with_suffix(".png"))

    summary.tell_problems(rows)
    if len(rows) < len(plan.cases):
        tell(f"interrupted; the {len(rows)} runs that had finished are saved")
    if as_json:
        paths = {"csv": str(csv_path.resolve()), "plot": str(plot_path.resolve())}
        show_json(paths | {"planned": len(plan.cases), "runs": rows})
    else:
        summary.show_findings(plan, rows)
        show(f"{csv_path}\n{plot_path}")
    if sum(row["status"] != "failed" for row in rows) < len(plan.cases):
        raise typer.Exit(FAILED)
