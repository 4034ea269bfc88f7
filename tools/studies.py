"""Runs and prints the studies behind `simsat validate` and `simsat bench`."""

import importlib
from collections.abc import Sequence
from types import ModuleType

import typer

from config.errors import InputError, suggest
from tools.discovery import module_names
from tools.figure import Figure
from tools.output import FAILED, show, show_json, show_table


def choose_studies(package: ModuleType, wanted: Sequence[str] | None) -> list[str]:
    """The full names of the package's modules that are wanted, or of all."""
    known = [name for name in module_names(package) if not name.startswith("_")]
    for name in wanted or ():
        if name not in known:
            raise InputError(f"--only {name}: no such study; {suggest(name, known)}")
    return [f"{package.__name__}.{name}" for name in wanted or known]


def run_study(module_name: str, full: bool) -> list[Figure]:
    return list(importlib.import_module(module_name).figures(full=full))


def report(figures: Sequence[Figure], reference: str, *, as_json: bool) -> None:
    """Print the figures, and exit with a failure if any missed."""
    failures = sum(not figure.passed for figure in figures)
    if as_json:
        show_json(figures)
    else:
        headings = ("source", "case", reference, "measured", "unit", "rule", "result")
        show_table(headings, map(_cells, figures))
        judged = sum(figure.tolerance is not None for figure in figures)
        show(f"\n{judged - failures} of {judged} hold. Nothing here was measured on a real rig.")
    if failures:
        raise typer.Exit(FAILED)


def _cells(figure: Figure) -> tuple[str, ...]:
    numbers = ("-" if n is None else f"{n:.5g}" for n in (figure.published, figure.measured))
    result = "" if figure.tolerance is None else "ok" if figure.passed else "FAILED"
    return figure.source, figure.case, *numbers, figure.unit, figure.rule, result
