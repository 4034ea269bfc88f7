"""Seeded noise."""

import random

from config.settings import Settings


def noise_source(settings: Settings, name: str) -> random.Random:
    """A stream for one device, so that adding another does not change this one's noise."""
    return random.Random(f"{settings.run.seed}/{name}")
