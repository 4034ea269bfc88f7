"""A log, thinned to what a figure can show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from config.settings import Settings
from flight.protocol.declaration import Notice
from ground.columns import Columns, Row, Series, to_row
from ground.log import Log
from ground.score import Score, Scorer
from ground.slew import Slew

MAX_POINTS = 20_000
_MAX_EVENTS = 1000


@dataclass(frozen=True)
class Run:
    title: str
    settings: Settings
    #: The columns of `ground.columns`, and `scored_error_deg`.
    series: Series
    events: list[Notice]
    score: Score
    slew: Slew | None

    def columns(self, prefix: str) -> dict[str, NDArray[np.float64]]:
        """The columns whose names start with `prefix`, by the rest of their names."""
        found = self.series.items()
        return {name.removeprefix(prefix): each for name, each in found if name.startswith(prefix)}


def read_run(log: Log, max_points: int = MAX_POINTS) -> Run:
    """Every tick is scored, and at most about `max_points` are kept."""
    ticks, _ = log.extent()
    stride = math.ceil(ticks / max_points)
    scorer, events = Scorer(log.settings), list[Notice]()

    def rows() -> Iterator[Row]:
        # A log that is still being written may have grown since it was counted.
        for index, record in zip(range(ticks), log, strict=False):
            scorer(record)
            events.extend(record.output.events[: _MAX_EVENTS - len(events)])
            if index % stride == 0 or index == ticks - 1:
                error_rad = math.hypot(*scorer.error_rad) if scorer.error_rad else math.nan
                yield to_row(record) | {"scored_error_deg": math.degrees(error_rad)}

    columns = Columns()
    for row in rows():
        columns.add(row)
    series = columns.series()
    return Run(
        log.title,
        log.settings,
        series,
        events,
        scorer.score(),
        scorer._open and scorer._open.response,
    )
