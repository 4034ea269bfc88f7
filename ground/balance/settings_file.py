"""Writes the rig, as it will be once the advised moves are made, as settings for flight."""

import re
from collections.abc import Iterator

import msgspec
import numpy as np

from config.balance import Balance
from config.settings import Settings
from config.sim import Sim
from ground.balance.findings import Findings
from ground.balance.trim import gravity_change_n_m
from ground.identify.model import body_inertia_kg_m2
from ground.identify.settings_file import dotted_key, settings_text

_Entries = Iterator[tuple[str, object]]

#: Keys name their units. These are the units that have mass in them, as inertia has.
_GROWS_WITH_INERTIA = re.compile(r"_(kg_m2|n|n_m|n_m_s|n_m_per_\w+)$")
_RESCALED = ("wheels", "thrusters", "limits", "estimator", "law", "allocator")


def balanced_settings(
    found: Findings, balance: Balance | None, extends: str, log_name: str, rehearsal: Sim | None
) -> str:
    """TOML. `[sim]` becomes a twin of a real rig.

    In a `rehearsal`, whose truth this is, the moves are made on the simulated rig instead. Its
    next swing then shows what the advice was really worth.
    """
    settings = found.swings[-1].whole.settings
    moves = {move.mass: move for move in found.advice.moves} if found.advice else {}
    by_mm = {name: move.by_mm for name, move in moves.items()}
    change_n_m = gravity_change_n_m(balance, by_mm) if balance else np.zeros(3)
    *imbalance, sag = (found.gravity_n_m()[0] + change_n_m).tolist()
    assert found.flex_n_m
    gravity = {"imbalance_n_m": imbalance, "sag_n_m": sag, "flex_n_m": found.flex_n_m.value}
    entries: list[tuple[str, object]] = [
        ("description", f"The rig as balanced from {log_name}"),
        ("extends", extends),
        *((f"gravity.{key}", value) for key, value in gravity.items()),
    ]
    if balance:
        table = msgspec.to_builtins(balance)
        table["inertia_measured"] |= bool(found.inertia_kg_m2)
        for name, move in moves.items():
            table["masses"][name]["position_mm"] = move.to_mm
        entries += [(dotted_key(*names), value) for names, value in _leaves(table, "balance")]
        if table["inertia_measured"]:
            entries += _rescaled(settings, found)

    if rehearsal and (bearing := rehearsal.air_bearing):
        true_n_m = np.append(bearing.imbalance_n_m, bearing.sag_n_m) + change_n_m
        gravity = {"imbalance_n_m": list(true_n_m[:2]), "sag_n_m": true_n_m[2]}
        gravity["flex_n_m"] = bearing.flex_n_m
    entries += [(f"sim.air_bearing.{key}", value) for key, value in gravity.items()]
    for key in ("inertia_scale", "wheel_inertia_scale", "thrust_scale"):
        true_scale = getattr(rehearsal, key) / inertia_scale(found) if rehearsal else 1.0
        entries.append((f"sim.{key}", true_scale))
    return settings_text(
        "`simsat balance`, from the rig before the moves", found.by_name(), entries
    )


def inertia_scale(found: Findings, axis: str = "pitch") -> float:
    """The true inertia over the nominal. An axis that was not measured goes with one that was."""
    measured = found.inertia_kg_m2
    moment = measured.get(axis) or measured.get("pitch") or measured.get("roll")
    return moment.value / moment.nominal if moment and moment.nominal else 1.0


def _rescaled(settings: Settings, found: Findings) -> _Entries:
    """Flight depends on ratios, which the swings did not put in doubt, so all must scale as one."""
    scales = np.array([inertia_scale(found, axis) for axis in ("roll", "pitch", "yaw")])
    nominal = np.array(settings.body.inertia_kg_m2, dtype=float)
    yield "body.inertia_kg_m2", body_inertia_kg_m2(nominal, scales).tolist()
    for name in _RESCALED:
        for names, value in _leaves(msgspec.to_builtins(getattr(settings, name)), name):
            if value and _GROWS_WITH_INERTIA.search(names[-1]):
                yield dotted_key(*names), (np.array(value) * inertia_scale(found)).tolist()


def _leaves(table: object, *names: str) -> Iterator[tuple[tuple[str, ...], object]]:
    if not isinstance(table, dict):
        yield names, table
        return
    for name, value in table.items():
        yield from _leaves(value, *names, name)
