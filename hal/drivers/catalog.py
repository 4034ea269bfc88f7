"""Finds a device's driver by name, and checks its settings."""

from typing import Any

from config.devices import TABLES, fitted
from config.discovery import is_external, load_class
from config.schema import Section, convert
from config.settings import Settings
from hal.drivers.base import BASES, Driver


def driver_class(device: str, settings: Settings) -> type[Driver[Any]]:
    choice, key = fitted(settings)[device], f"hardware.{TABLES[device]}.driver"
    assert choice.driver
    if is_external(choice.driver):
        return load_class(choice.driver, BASES[device], key)
    return load_class(choice.built_in[choice.driver], Driver, key)


def build_driver(device: str, settings: Settings) -> Driver[Any]:
    """The driver that the settings choose for the device. Nothing is opened."""
    choice, found = fitted(settings)[device], driver_class(device, settings)
    name = choice.driver or ""
    own: Section
    if is_external(name):
        key = f"hardware.{TABLES[device]}.{name}"
        own = convert(choice.external.get(name, {}), found.Settings, key)
    else:
        own = getattr(choice, name, choice)  # the first drivers keep their keys in the table itself
    return found(own, settings.nominal())
