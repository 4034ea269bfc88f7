from typing import Annotated

import typer

from tools import options


def bench(
    *,
    only: options.OnlyStudies = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run the timing and memory soaks at full length.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Measure speed and timing, each beside its baseline. Use a quiet machine."""
    from tools import benchmarks
    from tools.output import tell
    from tools.studies import choose_studies, report, run_study

    figures = []
    for study in choose_studies(benchmarks, only):
        tell(f"measuring {study.rpartition('.')[2]}")
        figures += run_study(study, full)
    report(figures, "target", as_json=as_json)
