"""SIMSAT's public interface, as in `from simsat import Client, Log, Law, simulate`.

`__init__.pyi` lists the names. Each is loaded when it is first used.
"""

from simsat._loading import MODULE_OF, load

__all__ = list(MODULE_OF)


def __getattr__(name: str) -> object:
    if name not in MODULE_OF:
        raise AttributeError(f"module 'simsat' has no attribute {name!r}")
    return globals().setdefault(name, load(name))


def __dir__() -> list[str]:
    return __all__
