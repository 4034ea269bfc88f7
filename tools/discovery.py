"""Finds the modules of a package, so that adding a file is all it takes to add one."""

import importlib
import pkgutil
from types import ModuleType


def module_names(package: ModuleType) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(package.__path__)]


def modules_of(package: ModuleType) -> dict[str, ModuleType]:
    prefix = package.__name__
    return {name: importlib.import_module(f"{prefix}.{name}") for name in module_names(package)}
