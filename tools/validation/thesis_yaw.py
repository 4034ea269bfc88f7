"""The PD hybrid law against Tables 4 and 5 of French (2003), in the scenario `thesis-yaw`.

Each slew is flown with the thrust that its row of the table states. Settling is into a band of 5%
of the slew, and includes the 20 s hold before it, as in the thesis. Table 4 gives results from
both the thesis's model and its hardware, and is flown with its own settings.

Table 5 does not reproduce with its printed dead band (0.05) and switch level (0.015), so we
refitted both, to 0.005. Its rows are therefore weaker evidence than those of Table 4. Rate gains
under 10 s lie on the edge of overshooting the band, where settling time jumps, and are not judged.
"""

from collections.abc import Iterator

from config.vehicle import NEWTONS_PER_LBF
from tools.scenario import load_scenario
from tools.simulation import simulate
from tools.studies.comparison import Comparison
from tools.validation._french_tables import HOLD_S, TABLE_4, TABLE_5, Table4Row, Table5Row

# Table 5 does not reproduce with its printed dead band and switch level (0.05 and 0.015).
_TABLE_5_SETTINGS = {"law.pd.dead_band": 0.005, "law.pd.switch_energy": 0.005}
# Lower gains sit on the edge of overshooting the band, where settling time jumps.
_LOWEST_STEADY_GAIN_S = 10


def comparisons(*, full: bool) -> Iterator[Comparison]:
    source = "French 2003, Table 4"
    for row in TABLE_4:
        settling, thrust = _fly(row, {})
        case = f"{row.target_deg:+g}°"
        yield Comparison.within(
            source, f"{case} settling, model", row.model_settling_s, settling, 1.5, "s", "paper"
        )
        yield Comparison.within(
            source,
            f"{case} settling, hardware",
            row.hardware_settling_s,
            settling,
            2.0,
            "s",
            "paper",
        )
        yield Comparison.within(
            source, f"{case} thrust, model", row.model_thrust_s, thrust, 2.0, "s", "paper"
        )

    source = "French 2003, Table 5, two settings refitted"
    for run in TABLE_5:
        steady = run.rate_gain_s >= _LOWEST_STEADY_GAIN_S
        if not (steady or full):
            continue
        settling, thrust = _fly(run, {"law.pd.rate_gain_s": run.rate_gain_s, **_TABLE_5_SETTINGS})
        case = f"{run.force_per_valve_lbf} lbf, gain {run.rate_gain_s:g}"
        if steady:
            yield Comparison.within(
                source, f"{case} settling", run.model_settling_s, settling, 1.5, "s", "paper"
            )
            yield Comparison.within(
                source, f"{case} thrust", run.model_thrust_s, thrust, 0.5, "s", "paper"
            )
        else:
            yield Comparison.shown(
                source, f"{case} settling", run.model_settling_s, settling, "s", "paper"
            )
            yield Comparison.shown(
                source, f"{case} thrust", run.model_thrust_s, thrust, "s", "paper"
            )


def _fly(row: Table4Row | Table5Row, overrides: dict[str, float]) -> tuple[float | None, float]:
    """Settling time, counted with the hold as the thesis does, and thrust time."""
    force = {"thrusters.force_per_valve_n": row.force_per_valve_lbf * NEWTONS_PER_LBF}
    scenario = load_scenario("thesis-yaw", force | overrides, target_deg=[row.target_deg])
    score = simulate(scenario.settings)
    settling_s = None if score.settling_time_s is None else HOLD_S + score.settling_time_s
    return settling_s, score.thrust_time_s
