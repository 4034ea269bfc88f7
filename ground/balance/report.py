"""What `simsat balance` says, to people and to scripts."""

import math
from collections.abc import Iterator

import numpy as np

from config.balance import Balance
from flight.maths.arrays import Array
from ground.balance.findings import Findings
from ground.balance.settings_file import inertia_scale
from ground.identify.findings import Estimate

#: Beyond this change of scale, gains that are not in terms of inertia need another look.
_NOTABLE_SCALE = 0.2


def as_data(found: Findings, balance: Balance | None) -> dict[str, object]:
    """What the swings did not determine is null."""
    values, sigmas = (_plain(each) for each in found.gravity_n_m())
    offset, offset_sigma = map(_plain, found.offset_mm(balance)) if balance else (None, None)
    return {
        "imbalance_n_m": values[:2],
        "imbalance_sigma_n_m": sigmas[:2],
        "sag_n_m": values[2],
        "sag_sigma_n_m": sigmas[2],
        "flex_n_m": found.flex_n_m and found.flex_n_m.value,
        "flex_sigma_n_m": found.flex_n_m and found.flex_n_m.sigma,
        "offset_mm": offset,
        "offset_sigma_mm": offset_sigma,
        "inertia_kg_m2": found.inertia_kg_m2,
        "balanced": found.balanced,
        "moves": found.advice.moves if found.advice else [],
        "offset_after_mm": found.advice and found.advice.offset_after_mm,
        "swings": [
            {
                "from_s": float(trace.experiment.times_s[0]),
                "until_s": float(trace.experiment.times_s[-1]),
                "ending": swing.ending,
                "residual_rms_deg_s": np.degrees(trace.residual_rms_rad_s).tolist(),
            }
            for swing, trace in zip(found.swings, found.fit.traces, strict=True)
        ],
        "warnings": found.warnings,
        "problems": found.problems,
    }


def table_rows(found: Findings, balance: Balance | None) -> Iterator[tuple[str, str, str, str]]:
    """Quantity, value, sigma and unit."""
    rows: list[tuple[str, Estimate | None, str]] = []
    if balance:
        (x, y, z), sigmas = found.offset_mm(balance)
        names = "centre of mass, along +x", "centre of mass, along +y", "depth below the pivot"
        rows += zip(names, map(Estimate, (x, y, -z), sigmas), ["mm"] * 3, strict=True)
    rows += [
        ("imbalance about roll", found.imbalance_n_m[0], "N m"),
        ("imbalance about pitch", found.imbalance_n_m[1], "N m"),
        ("sag", found.sag_n_m, "N m"),
        ("flex", found.flex_n_m, "N m"),
        *((f"inertia in {axis}", each, "kg m²") for axis, each in found.inertia_kg_m2.items()),
    ]
    for name, estimate, unit in rows:
        if estimate and math.isfinite(estimate.value):
            decimals = min(9, max(0, 1 - math.floor(math.log10(estimate.sigma or 1e-9))))
            yield name, f"{estimate.value: .{decimals}f}", f"{estimate.sigma:.{decimals}f}", unit


def advice_lines(found: Findings, balance: Balance | None) -> Iterator[str]:
    if balance is None:
        yield "For millimetres and for advice, describe the rig in a [balance] table."
    if found.inertia_kg_m2 and not found.problems:
        scale = inertia_scale(found)
        yield f"The inertia is {scale:.3g} times that in the settings."
        if abs(scale - 1.0) > _NOTABLE_SCALE:
            yield (
                f"So the settings had {1.0 / scale:.3g} times the truth. "
                "The new ones scale every inertia, force and torque to match."
            )
            yield "Simulate your law on them before you fly it."
    if not (balance and (advice := found.advice)):
        return
    if found.balanced:
        yield f"The rig is balanced to within {balance.tolerance_mm:g} mm sideways. Move nothing."
    if advice.moves:
        yield "Restrain the rig, and move:"
        for move in advice.moves:
            yield f"  {move.mass}: {abs(move.by_mm):g} mm {move.way}, to position {move.to_mm:g} mm"
        x, y, z = advice.offset_after_mm
        yield (
            f"That should leave the centre of mass {math.hypot(x, y):.3f} mm to the side and "
            f"{abs(z):.2f} mm {'below' if z <= 0.0 else 'ABOVE'} the pivot."
        )
        yield "Then swing again on the new settings, and give this command all the logs."
    if not (balance.inertia_measured or found.inertia_kg_m2):
        yield "These figures rest on body.inertia_kg_m2, which a swing after a move will measure."
        if advice.cautious:
            yield "Until then some moves go only part of the way, in case it is too large."


def _plain(values: Array) -> list[float | None]:
    return [each if math.isfinite(each) else None for each in values.tolist()]
