"""Tables 4 and 5 of French (2003), appendix C. Settling times include a 20 s hold."""

from typing import NamedTuple

HOLD_S = 20.0


class Table4Row(NamedTuple):
    target_deg: float
    force_per_valve_lbf: float
    model_settling_s: float
    model_thrust_s: float
    hardware_settling_s: float
    hardware_thrust_s: float


class Table5Row(NamedTuple):
    target_deg: float
    force_per_valve_lbf: float
    rate_gain_s: float
    model_settling_s: float
    model_thrust_s: float


TABLE_4 = (
    Table4Row(20, 0.045, 43.85, 10.35, 43.1, 8.6),
    Table4Row(-20, 0.045, 42.1, 8.5, 41.6, 8.3),
    Table4Row(40, 0.035, 50.2, 20.05, 50.85, 16.9),
    Table4Row(-60, 0.045, 50.6, 24.7, 50.7, 21.85),
    Table4Row(80, 0.07, 53.05, 21.65, 53.55, 15.15),
)

TABLE_5 = (
    Table5Row(45, 0.035, 5, 63.6, 42.65),
    Table5Row(45, 0.035, 6, 58.45, 36),
    Table5Row(45, 0.035, 7, 43.6, 26.1),
    Table5Row(45, 0.035, 8, 48.15, 26.65),
    Table5Row(45, 0.035, 9, 53.55, 25.6),
    Table5Row(45, 0.035, 10, 56.6, 24.5),
    Table5Row(45, 0.035, 11, 59.2, 23.5),
    Table5Row(45, 0.035, 12, 61.7, 22.6),
    Table5Row(45, 0.035, 13, 64.25, 21.75),
    Table5Row(45, 0.035, 14, 66.85, 20.9),
    Table5Row(45, 0.035, 15, 69.45, 20.05),
    Table5Row(45, 0.035, 20, 83, 16.75),
    Table5Row(45, 0.035, 25, 97.1, 14.25),
    Table5Row(45, 0.035, 30, 111.45, 12.35),
    Table5Row(45, 0.045, 5, 55.6, 33.7),
    Table5Row(45, 0.045, 6, 47, 27.25),
    Table5Row(45, 0.045, 7, 44.25, 23.65),
    Table5Row(45, 0.045, 8, 49.8, 22.55),
    Table5Row(45, 0.045, 9, 52.75, 21.5),
    Table5Row(45, 0.045, 10, 55.3, 20.45),
    Table5Row(45, 0.045, 11, 57.85, 19.55),
    Table5Row(45, 0.045, 12, 60.45, 18.7),
    Table5Row(45, 0.045, 13, 63.05, 17.85),
    Table5Row(45, 0.045, 14, 65.7, 17.1),
    Table5Row(45, 0.045, 15, 68.4, 16.45),
    Table5Row(45, 0.045, 20, 82.25, 13.45),
    Table5Row(45, 0.045, 25, 96.65, 11.35),
    Table5Row(45, 0.045, 30, 111.3, 9.8),
)
