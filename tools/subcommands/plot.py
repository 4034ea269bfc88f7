from pathlib import Path
from typing import Annotated

import typer

from tools.terminal import options
from tools.terminal.output import show, tell


def plot(
    log_path: options.LogPath,
    *,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .svg, .pdf or .gif. Default: beside the log."),
    ] = None,
) -> None:
    """Draw a run: attitude, thrust, wheels and energy. A .gif shows the vehicle moving."""
    from ground.log import Log
    from ground.plots.report import plot_log

    log = Log(log_path)
    for path in plot_log(log, to):
        show(str(path))
    tell(log.warning)
