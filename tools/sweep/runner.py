"""Runs a plan to its end, or until it is interrupted, and keeps what is done."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress

from config.errors import InputError
from tools.sweep.outcome import Finished, Job, Outcome
from tools.sweep.plan import Plan

Executor = Callable[[Iterable[Job]], Generator[Finished]]


def run_plan(plan: Plan, execute: Executor, advance: Callable[[int], None]) -> dict[int, Outcome]:
    """Outcomes by place in the plan. After Ctrl-C, those of the runs that had finished."""
    outcomes: dict[int, Outcome] = {}

    def jobs() -> Iterator[Job]:
        for index, case in enumerate(plan.cases):
            try:
                yield index, plan.settings(case)
            except InputError as error:
                outcomes[index] = Outcome("failed", str(error))

    with suppress(KeyboardInterrupt), closing(execute(jobs())) as finished:
        for index, outcome in finished:
            outcomes[index] = outcome
            advance(len(outcomes))
    return outcomes
