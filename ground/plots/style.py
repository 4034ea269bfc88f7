"""The look that all figures share."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ground.outputs import new_output

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#D55E00", "#009E73", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
AXIS_COLOURS = dict(zip(("roll", "pitch", "yaw"), COLOURS, strict=False))
GUIDE_COLOUR = "#666666"


def stacked_figure(title: str, panels: int) -> tuple[Figure, list[Axes]]:
    """Panels that share a time axis."""
    figure = Figure(figsize=(10, 0.8 + 1.75 * panels), layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = list(figure.subplots(panels, 1, sharex=True, squeeze=False)[:, 0])
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(alpha=0.25)
        panel.margins(x=0)
        panel.spines[["top", "right"]].set_visible(False)
    axes[-1].set_xlabel("time (s)")
    return figure, axes


def add_legend(panel: Axes) -> None:
    if panel.get_legend_handles_labels()[0]:
        panel.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False, fontsize="small")


def save(figure: Figure, wanted: Path, *, exact: bool = False) -> Path:
    with new_output(wanted, exact=exact) as path:
        figure.savefig(path, dpi=110)
    return path
