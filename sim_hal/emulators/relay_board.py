"""The relays between the DAQ's lines and the valves."""

from collections.abc import Mapping

from config.settings import Settings
from hal.frames import Valves


class RelayBoard:
    """It also keeps watch for opposing valves that open too close together."""

    def __init__(self, settings: Settings) -> None:
        wiring = settings.hardware.relays
        self._prefix = f"{wiring.device}/".lower()
        self._opening_level = (settings.sim.emulators.relays_active or wiring.active) == "high"
        #: By axis and way.
        self._lines = {
            (axis, way): lines
            for axis, bank in enumerate(wiring.by_axis)
            if bank
            for way, lines in ((1, bank.plus), (-1, bank.minus))
        }
        self._supply_line = wiring.supply
        self.supply_open = False
        self._counts = dict.fromkeys(self._lines, 0)
        self._last_open_s: dict[tuple[int, int], float] = {}
        self.open_lines: tuple[str, ...] = ()
        self.changed_s = 0.0
        self.least_reversal_gap_s: float | None = None

    def follow(self, levels: Mapping[str, bool], now_s: float) -> Valves:
        """The valves open about each axis, the plus way less the minus way."""

        def is_open(line: str | None) -> bool:
            return levels.get(f"{self._prefix}{line}") == self._opening_level

        self.supply_open = is_open(self._supply_line)
        opened = {bank: list(filter(is_open, lines)) for bank, lines in self._lines.items()}
        before, self._counts = self._counts, {bank: len(lines) for bank, lines in opened.items()}
        self._last_open_s |= {bank: now_s for bank in opened if before[bank] or opened[bank]}
        for (axis, way), count in self._counts.items():
            if count and (axis, -way) in self._last_open_s:
                gap_s, least_s = now_s - self._last_open_s[axis, -way], self.least_reversal_gap_s
                self.least_reversal_gap_s = gap_s if least_s is None else min(gap_s, least_s)
        lines = tuple(line for each in opened.values() for line in each)
        lines += (str(self._supply_line),) * self.supply_open
        if lines != self.open_lines:
            self.open_lines, self.changed_s = lines, now_s
        counts = self._counts
        roll, pitch, yaw = (counts.get((i, 1), 0) - counts.get((i, -1), 0) for i in range(3))
        return roll, pitch, yaw
