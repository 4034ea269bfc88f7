"""A solution's summary, and an error budget, as tables for people."""

import math
from collections.abc import Iterator

from config.schema import Vec3
from ground.attitude.budget import Budget
from ground.attitude.summary import Summary

Table = tuple[list[str], list[list[str]]]


def summary_tables(summary: Summary) -> Iterator[Table]:
    rows = {
        f"attitude at {summary.epoch_s:g} s (°)": _cells(
            summary.epoch_yaw_pitch_roll_deg[::-1], ".5f"
        ),
        "  3σ (arcsec)": _cells(summary.epoch_three_sigma_arcsec),
        f"  3σ at {summary.end_s:g} s (arcsec)": _cells(summary.end_three_sigma_arcsec),
        f"gyro bias at {summary.epoch_s:g} s (°/s)": _cells(summary.gyro_bias_deg_s, ".4g"),
        "  3σ (°/s)": _cells(summary.gyro_bias_three_sigma_deg_s, ".2g"),
        "on board less definitive, rms (arcsec)": _cells(summary.onboard_difference_rms_arcsec),
        f"  at {summary.end_s:g} s (arcsec)": _cells(summary.end_onboard_difference_arcsec),
    }
    if summary.true_error_rms_arcsec and summary.onboard_true_error_rms_arcsec:
        rows["true error, definitive, rms (arcsec)"] = _cells(summary.true_error_rms_arcsec)
        rows["true error, on board, rms (arcsec)"] = _cells(summary.onboard_true_error_rms_arcsec)
    yield ["", "roll", "pitch", "yaw"], [[name, *cells] for name, cells in rows.items()]

    fits = summary.sensors.items()
    yield (
        ["sensor", "used", "rejected", "residual rms (arcsec): x", "y", "z"],
        [[name, str(f.used), str(f.rejected), *_cells(f.residual_rms_arcsec)] for name, f in fits],
    )

    alignments = []
    for name, fit in fits:
        if found := fit.alignment:
            pairs = zip(found.misalignment_arcsec, found.three_sigma_arcsec, strict=True)
            turns = [f"{turn:.1f} ± {doubt:.1f}" for turn, doubt in pairs]
            mounting = f"[{', '.join(_cells(found.mounting_deg, '.5f'))}]"
            alignments.append([name, str(found.simultaneous_sightings), *turns, mounting])
    if alignments:
        yield ["alignment", "pairs", "arcsec ± 3σ: x", "y", "z", "mounting_deg"], alignments


def budget_table(budget: Budget) -> Table:
    rows = []
    for name, accuracy in (("filter", budget.filter), ("batch", budget.batch)):
        if accuracy:
            shares = {
                "noise": accuracy.noise_arcsec,
                "alignment": accuracy.alignment_arcsec,
                "total": accuracy.total_arcsec,
                "total, at the platform": accuracy.platform_arcsec,
            }
            rows += [
                [name, share, *_cells(values), f"{math.hypot(*values):.1f}"]
                for share, values in shares.items()
                if values
            ]
    return ["3σ (arcsec)", "", "x", "y", "z", "RSS"], rows


def _cells(values: Vec3 | None, form: str = ".1f") -> list[str]:
    return [format(value, form) for value in values] if values else ["-"] * 3
