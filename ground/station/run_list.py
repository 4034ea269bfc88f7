"""The list of a folder's runs, from which playback opens one."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from nicegui import ui

from config.errors import InputError
from ground.runs.listing import ListedRun, list_runs
from ground.station.widgets import FIELD, box, button

_MOST_SHOWN = 100


class RunList:
    """Newest first. The folder is read anew each time, since flight may have added to it."""

    def __init__(self, folder: Path, open_run: Callable[[Path], Awaitable[None]]) -> None:
        self._folder, self._open_run = folder, open_run
        self._runs: list[ListedRun] = []
        with button("Runs ▾", self._read), ui.menu().classes("runs") as self._menu:
            self._search = ui.input(placeholder="search", on_change=self._list)
            self._search.props(f"{FIELD} debounce=200").classes("search")
            self._count = ui.label().classes("message search")
            self._rows = box("rows")

    async def _read(self) -> None:
        self._count.set_text(f"Reading {self._folder}")
        try:
            self._runs = (await asyncio.to_thread(list_runs, self._folder))[::-1]
        except InputError as error:
            self._count.set_text(str(error))
            return
        self._list()

    def _list(self) -> None:
        words = (self._search.value or "").casefold().split()
        described = ((run, _describe(run)) for run in self._runs)
        found = [
            (run, cells)
            for run, cells in described
            if all(word in " ".join((run.path.name, *cells)).casefold() for word in words)
        ]
        more = "; search to see the others" * (len(found) > _MOST_SHOWN)
        shown = found[:_MOST_SHOWN]
        self._count.set_text(f"{len(shown)} of {len(self._runs)} runs in {self._folder}{more}")
        with self._rows.clear():
            for run, cells in shown:
                with box("run", "button").on("click", partial(self._choose, run.path)):
                    for text, classes in zip(cells, ("", "", "dim", "dim", "fault"), strict=True):
                        ui.label(text).classes(classes)

    async def _choose(self, path: Path) -> None:
        self._menu.close()
        await self._open_run(path)


def _describe(run: ListedRun) -> tuple[str, str, str, str, str]:
    """When, what, on which rig, what was special about it, and its faults."""
    summary = run.summary
    what = (
        run.name,
        run.header.scenario,
        ", ".join(summary.laws),
        f"{summary.score.duration_s:.0f} s",
    )
    changes = (f"{key}={value}" for key, value in (summary.changes or {}).items())
    notes = (f"“{note.text}”" for note in summary.notes)
    return (
        f"{run.started:%Y-%m-%d %H:%M:%S}",
        " · ".join(filter(None, what)),
        run.rig,
        " · ".join((*notes, *changes)),
        f"faults: {', '.join(summary.faults)}" if summary.faults else "",
    )
