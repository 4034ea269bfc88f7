"""One run of a sweep, wherever it runs."""

from typing import Literal

from msgspec import Struct, field

from config.settings import Settings
from ground.score import Score
from tools.simulation import simulate

#: The numbers of a `Score`.
RESULTS = tuple(
    name for name, kind in Score.__annotations__.items() if kind in (float, float | None)
)


class Outcome(Struct, frozen=True):
    #: `fault`: it ran, but a check failed or a command was refused. `failed`: it has no results.
    status: Literal["ok", "fault", "failed"]
    problem: str = ""
    results: dict[str, float | None] = field(default_factory=dict)


#: A run's place in the plan, and what to fly.
Job = tuple[int, Settings]
Finished = tuple[int, Outcome]


def run_case(settings: Settings) -> Outcome:
    try:
        score = simulate(settings)
    except Exception as error:  # a lab's own law can raise anything
        return Outcome("failed", f"{type(error).__name__}: {error}")
    results = {name: getattr(score, name) for name in RESULTS}
    return Outcome("fault" if score.problems else "ok", " | ".join(score.problems), results)
