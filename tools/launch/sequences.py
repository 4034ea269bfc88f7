"""Gathers the timed commands that an operator may `play`."""

from typing import get_args

from config.document import Document
from config.settings import Settings
from flight.protocol.commands.sequencing import ShippedSequence
from flight.runtime.sequencer import Sequencer


def load_sequencer(settings: Settings) -> Sequencer:
    """With the scenario's own commands, and those of the shipped experiments."""
    shipped = {name: Document(name).table["commands"] for name in get_args(ShippedSequence)}
    return Sequencer({"scenario": settings.commands, **shipped}, settings.loop.rate_hz)
