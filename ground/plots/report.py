"""Writes every figure that a run has."""

from pathlib import Path

from config.discovery import modules_of
from config.errors import InputError
from ground.log import Log
from ground.outputs import new_output
from ground.plots import overview, special
from ground.plots.animation import write_gif
from ground.plots.run import read_run
from ground.plots.style import save

_FORMATS = (".png", ".svg", ".pdf", ".gif")


def plot_log(log: Log, destination: Path | None = None) -> list[Path]:
    """The overview goes to `destination`, or beside the log, and other figures beside that.

    A `destination` that ends in .gif gets an animation, and nothing else is written.
    """
    if destination and destination.suffix.lower() not in _FORMATS:
        raise InputError(f"{destination}: end the name in one of {', '.join(_FORMATS)}")
    with log.interpreting():
        if destination and destination.suffix.lower() == ".gif":
            with new_output(destination, exact=True) as path:
                write_gif(log, path)
            return [path]
        return _write_figures(log, destination)


def _write_figures(log: Log, destination: Path | None) -> list[Path]:
    run = read_run(log)
    wanted = destination or log.path.with_suffix(".png")
    paths = [save(overview.draw(run), wanted, exact=destination is not None)]
    for name, module in modules_of(special).items():
        if figure := module.draw(run):
            paths.append(save(figure, paths[0].with_stem(f"{paths[0].stem}-{name}")))
    return paths
