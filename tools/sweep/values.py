"""The values that a swept key takes: a list, a range, or random draws."""

import math
import random
from decimal import Decimal
from statistics import NormalDist
from typing import Annotated, Any

from msgspec import field

from config.errors import SettingsError
from config.schema import Section, about, convert

MAX_RUNS = 100_000

_Numbers = float | tuple[float, ...]


class Range(Section, frozen=True):
    """Evenly spaced values of a `[grid]` key."""

    first: Annotated[int | float, about("The first value.")] = field(name="from")
    last: Annotated[int | float, about("No value goes past this.")] = field(name="to")
    step: Annotated[int | float, about("The distance between values.")]

    def __post_init__(self) -> None:
        if self.step <= 0:
            raise SettingsError("step", "give a number above 0")
        if self.last < self.first:
            raise SettingsError("to", f"give a number of at least {self.first}")
        if (self.last - self.first) / self.step >= MAX_RUNS:
            raise SettingsError("step", f"over {MAX_RUNS:,} values; take a longer step")

    def values(self) -> list[object]:
        # In decimal, so that three steps of 0.1 make 0.3, and reach an end of 0.3.
        first, last, step = (Decimal(str(each)) for each in (self.first, self.last, self.step))
        kind = type(self.first + self.step)
        return [kind(first + index * step) for index in range(int((last - first) / step) + 1)]


class Distribution(Section, frozen=True):
    """How a `[random]` key is drawn. For a key that holds a vector, give vectors."""

    uniform: Annotated[tuple[_Numbers, _Numbers] | None, about("Least and greatest.")] = None
    normal: Annotated[tuple[_Numbers, _Numbers] | None, about("Mean, and one sigma.")] = None
    choice: Annotated[tuple[Any, ...] | None, about("Values that are equally likely.")] = None

    def __post_init__(self) -> None:
        given = [name for name in self.__struct_fields__ if getattr(self, name)]
        if len(given) != 1:
            raise SettingsError("", "give one of uniform, normal or choice, with its values")
        if pair := self.uniform or self.normal:
            if len({len(each) if isinstance(each, tuple) else None for each in pair}) != 1:
                raise SettingsError(given[0], "give two numbers, or two lists of one length")
            for first, second in _components(pair):
                if self.uniform and first > second:
                    raise SettingsError("uniform", "give the least value first")
                if self.normal and second <= 0:
                    raise SettingsError("normal", "give the mean, then a sigma above 0")

    def draw(self, seed: str) -> object:
        # Of the generator's methods, only `random` is promised to be the same in every Python.
        share = random.Random(seed).random
        if self.choice:
            return self.choice[math.floor(share() * len(self.choice))]
        pair = self.uniform or self.normal
        assert pair
        drawn = [
            a + (b - a) * share() if self.uniform else NormalDist(a, b).inv_cdf(share())
            for a, b in _components(pair)
        ]
        return drawn if isinstance(pair[0], tuple) else drawn[0]


def grid_values(given: object, key: str) -> list[object]:
    if isinstance(given, dict):
        return convert(given, Range, key).values()
    if not isinstance(given, list) or not given:
        raise SettingsError(key, "give a list such as [5, 10], or { from = 5, to = 30, step = 5 }")
    return given


def _components(pair: tuple[_Numbers, _Numbers]) -> list[tuple[float, float]]:
    firsts, seconds = (each if isinstance(each, tuple) else (each,) for each in pair)
    return list(zip(firsts, seconds, strict=True))
