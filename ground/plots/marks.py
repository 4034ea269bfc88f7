"""Marks a run's commands and faults on a stack of panels."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from ground.plots.run import Mark, Run
from ground.plots.style import FAULT_COLOUR, GUIDE_COLOUR, literal

#: The room along the axis that one slanted label needs.
_LABEL_PITCH_IN = 0.2
_LONGEST_LABEL = 26


def mark(panels: Sequence[Axes], run: Run, width_in: float) -> None:
    """A line through the panels for each. Marks too close to label apart share a label."""
    first_s, last_s = run.span
    panels[0].set_xlim(first_s, last_s)
    marks = [each for each in run.marks if first_s <= each.time_s <= last_s]
    groups: list[list[Mark]] = []
    apart_s = (last_s - first_s) * _LABEL_PITCH_IN / width_in
    for each in marks:
        if not groups or each.time_s - groups[-1][0].time_s > apart_s:
            groups.append([])
        groups[-1].append(each)
    for panel in panels:
        for is_fault, colour, dashes in ((False, GUIDE_COLOUR, ":"), (True, FAULT_COLOUR, "-")):
            if times_s := sorted({each.time_s for each in marks if each.is_fault == is_fault}):
                lines = panel.vlines(times_s, 0, 1, transform=panel.get_xaxis_transform())
                lines.set(color=colour, linestyle=dashes, linewidth=0.8, zorder=1)
    if not groups:
        return
    above = panels[0].secondary_xaxis("top")
    above.spines["top"].set_visible(False)
    above.set_xticks([group[0].time_s for group in groups], list(map(_label, groups)))
    for text, group in zip(above.get_xticklabels(), groups, strict=True):
        colour = FAULT_COLOUR if any(each.is_fault for each in group) else "black"
        text.set(rotation=40, ha="left", rotation_mode="anchor", size="x-small", color=colour)


def _label(group: Sequence[Mark]) -> str:
    faults_first = sorted(group, key=lambda each: not each.is_fault)
    text = ", ".join(dict.fromkeys(each.label for each in faults_first))
    return literal(text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…")
