"""Loads a public name, or says which of the user's files stands in its way."""

import ast
import importlib
import sys
from importlib.util import find_spec
from pathlib import Path

_HERE = Path(__file__).resolve().parent
_PACKAGES = ("config", "hal", "flight", "sim_hal", "ground", "tools")
# The client and the protocol load no settings, so they work beside a user's config.py.
_NEEDS = {
    "ground.client": ("flight", "ground"),
    "flight.protocol": ("flight",),
    "config": ("config",),
    "hal": ("config", "hal"),
    "flight": ("config", "hal", "flight"),
    "ground": ("config", "hal", "flight", "ground"),
}

#: The module that holds each public name. Type checkers read the same list.
MODULE_OF = {
    alias.name: statement.module
    for statement in ast.parse((_HERE / "__init__.pyi").read_text(encoding="utf-8")).body
    if isinstance(statement, ast.ImportFrom) and statement.module
    for alias in statement.names
}


def load(name: str) -> object:
    module = MODULE_OF[name]
    needed = next((each for start, each in _NEEDS.items() if module.startswith(start)), _PACKAGES)
    for package in needed:
        if (other := _shadow_of(package)) is not None:
            raise ImportError(
                f"{other} hides SIMSAT's own package '{package}', which simsat.{name} needs; "
                f"rename it, for example to my_{other.name}, and start Python again"
            )
    return getattr(importlib.import_module(module), name)


def _shadow_of(package: str) -> Path | None:
    """The file or folder that Python would take for our package, found without running it."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = spec.origin if (spec := find_spec(package)) else None
    if origin is None:
        return None
    path = Path(origin).resolve()
    path = path.parent if path.stem == "__init__" else path
    return None if path == _HERE.parent / package else path
