from typing import Annotated

import typer

from tools import options


def validate(
    *,
    only: options.OnlyStudies = None,
    full: Annotated[
        bool, typer.Option("--full", help="Run the long Monte Carlo studies at full size.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Simulate the published cases, and compare the results."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor, as_completed

    from tools import validation
    from tools.output import progress
    from tools.studies import choose_studies, report, run_study

    studies = choose_studies(validation, only)
    pool = ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))
    with pool, progress("validating", len(studies)) as advance:
        futures = [pool.submit(run_study, study, full) for study in studies]
        for done, _ in enumerate(as_completed(futures), 1):
            advance(done)
    report(
        [figure for future in futures for figure in future.result()], "published", as_json=as_json
    )
