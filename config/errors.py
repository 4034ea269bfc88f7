"""Errors that a user can mend. The command line prints them without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input. The message names what is wrong and the remedy."""


class SettingsError(InputError):
    """A bad setting, named by its dotted key."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"

    def under(self, table: str) -> "SettingsError":
        """The same error, for a key that was given relative to `table`."""
        return SettingsError(join_key(table, self.key), self.problem)


def join_key(table: str, key: str) -> str:
    return f"{table}.{key}" if table and key else table or key


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """A remedy for a misspelt name: the nearest valid one, and the others if it is not close."""
    names = sorted(valid)
    if not names:
        return "nothing belongs here"
    spelling = wrong[:100].strip().lower()
    nearest = get_close_matches(spelling, names, n=1, cutoff=0.0)[0]
    if get_close_matches(spelling, [nearest], cutoff=0.6):
        return f"did you mean '{nearest}'?"
    return f"the nearest is '{nearest}'; choose from {', '.join(names)}"
