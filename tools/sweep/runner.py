"""Runs a plan to its end, or until it is interrupted, and keeps what is done."""

import signal
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress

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


@contextmanager
def one_interrupt() -> Iterator[Callable[[], None]]:
    """Ctrl-C, SIGTERM or a closed terminal raises `KeyboardInterrupt`, but only once.

    Call what this yields to ignore them from then on, so that saving is never cut short.
    """
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # A signal that is ignored already, as under nohup, stays so.
    before = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}

    def ignore() -> None:
        for number in before:
            signal.signal(number, signal.SIG_IGN)

    def interrupt(*_: object) -> None:
        ignore()
        raise KeyboardInterrupt

    for number in before:
        signal.signal(number, interrupt)
    try:
        yield ignore
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
