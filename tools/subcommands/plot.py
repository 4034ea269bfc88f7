from pathlib import Path
from typing import Annotated

import typer

from config.errors import InputError
from tools.terminal import options
from tools.terminal.output import show, tell


def plot(
    log_path: options.LogPath,
    *,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .svg, .pdf or .gif. Default: beside the log."),
    ] = None,
    from_s: Annotated[
        float | None, typer.Option("--from", metavar="S", help="Begin at this flight time.")
    ] = None,
    until_s: Annotated[
        float | None, typer.Option("--until", metavar="S", help="End at this flight time.")
    ] = None,
    panels: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="Of attitude, error, rates, thrust, wheels, gimbals and energy."
        ),
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Columns of `simsat export`. * stands for any text."),
    ] = None,
    title: options.Title = None,
) -> None:
    """Draw a run, with its commands and faults marked. A .gif shows the vehicle moving."""
    from ground.log import Log
    from ground.plots.report import View, plot_log

    for flag, time_s in (("--from", from_s), ("--until", until_s)):
        if time_s is not None and not time_s >= 0.0:
            raise InputError(f"{flag} {time_s:g}: give a flight time in seconds, from 0 up")
    if from_s is not None and until_s is not None and from_s >= until_s:
        raise InputError(f"--until {until_s:g}: give a time after --from")
    log = Log(log_path)
    for path in plot_log(log, to, View(from_s, until_s, _names(panels), _names(channels), title)):
        show(str(path))
    tell(log.warning)


def _names(lists: list[str] | None) -> tuple[str, ...]:
    return tuple(",".join(lists or ()).replace(",", " ").split())
