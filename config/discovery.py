"""Finds the modules of a package, so that adding a file is all it takes to add one."""

import importlib
import pkgutil
from types import ModuleType


def module_names(package: ModuleType) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(package.__path__)]


def modules_of(package: ModuleType) -> dict[str, ModuleType]:
    """Imports all of them, in folders too. The keys are their names within the package."""
    found = {}
    for name in module_names(package):
        found[name] = module = importlib.import_module(f"{package.__name__}.{name}")
        if hasattr(module, "__path__"):
            found |= {f"{name}.{inner}": each for inner, each in modules_of(module).items()}
    return found
