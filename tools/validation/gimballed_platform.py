"""The gimballed platform (Bryson, sections 2.4 and 2.5), in the scenario `platform`.

With the stars hidden, the platform drifts at 0.01° an hour about its x axis. An inertially fixed
platform's error then grows as d·t. A locally level one carries that axis round the orbit, so its
error is (2d/n) |sin(nt/2)|, which is greatest after half an orbit.

With the stars in view, each seeded run draws the platform's drift and the misalignments from the
uncertainties that the vehicle states. If the sigmas are right, the final errors over their sigmas
have a mean square of 1. The tolerance is 3.29 standard errors, taking a run's axes as one.
"""

import math
import random
from collections.abc import Iterator, Mapping

import numpy as np

from flight.astro.ephemeris import Ephemeris
from flight.loop import TickRecord
from flight.maths.rotations import from_euler, rotate, rotation_between
from flight.maths.vectors import Vec3, norm, scale
from tools.scenario import load_scenario
from tools.simulation import run_simulation
from tools.studies.comparison import Comparison
from tools.validation._tolerance import within_pct
from tools.validation._uars import FEW_TICKS, STANDARD_ERRORS, TRACKERS, draw_misalignments

_SOURCE = "Bryson, 2.4 and 2.5"
_DRIFT_DEG_H = 0.01
_UNAIDED = {
    **FEW_TICKS,
    **{f"sim.optics.{name}.dropout_pct": 100 for name in TRACKERS},
    "inertial_platform.noise_arcsec": 0,
    "sim.inertial_platform": {"drift_deg_h": [_DRIFT_DEG_H, 0, 0], "misalignment_deg": [0, 0, 0]},
}


def comparisons(*, full: bool) -> Iterator[Comparison]:
    yield from _unaided()
    runs = 200 if full else 6
    for frame in ("inertial", "local_level"):
        overrides = {**FEW_TICKS, "inertial_platform.frame": frame}
        attitude, drift, error = np.mean([_aided(overrides, seed) for seed in range(runs)], axis=0)
        tolerance = STANDARD_ERRORS * math.sqrt(2.0 / runs)
        for name, mean in (("attitude", attitude), ("drift", drift)):
            case = f"{frame}, with stars: mean square of {name} error over sigma, {runs} runs"
            yield Comparison.within(_SOURCE, case, 1.0, mean, tolerance, "", "closed_form")
        case = f"{frame}, with stars: rms attitude error"
        yield Comparison.at_most(_SOURCE, case, 60.0, 3600.0 * math.sqrt(error), "arcsec")


def _unaided() -> Iterator[Comparison]:
    orbit = load_scenario("platform").settings.orbit
    assert orbit
    satellite = Ephemeris(orbit).satellite
    for frame in ("inertial", "local_level"):
        for orbits in (0.5, 0.9):
            length = {
                "inertial_platform.frame": frame,
                "run.duration_s": orbits * satellite.period_s,
            }
            last = _last_tick(_UNAIDED | length)
            time_s, n = last.output.telemetry.time_s, satellite.mean_motion_rad_s
            span_s = time_s if frame == "inertial" else 2.0 / n * abs(math.sin(0.5 * n * time_s))
            yield within_pct(
                _SOURCE,
                f"{frame}, no stars: error after {orbits} orbit",
                _DRIFT_DEG_H * span_s,  # a degree an hour is an arcsecond a second
                3600.0 * norm(_error_deg(last)),
                "arcsec",
                basis="closed_form",
            )


def _aided(overrides: Mapping[str, object], seed: int) -> tuple[float, float, float]:
    """Mean squares of the attitude and drift errors over sigma, and the squared error in deg²."""
    nominal, gauss = load_scenario("platform", overrides).settings, random.Random(seed).gauss
    platform = nominal.inertial_platform
    assert platform
    errors = {
        "drift_deg_h": [gauss(0.0, platform.drift_sigma_deg_h) for _ in range(3)],
        "misalignment_deg": [gauss(0.0, platform.alignment_sigma_deg) for _ in range(3)],
    }
    truth = {
        "run.seed": seed,
        "sim.inertial_platform": errors,
        **draw_misalignments(nominal, gauss),
    }
    last = _last_tick({**overrides, **truth})
    report, error_deg = last.output.telemetry.reports["estimator"], np.array(_error_deg(last))
    drift_error_deg_h = np.subtract(report.drift_deg_h, errors["drift_deg_h"])
    return (
        float(np.mean((error_deg / report.platform_sigma_deg) ** 2)),
        float(np.mean((drift_error_deg_h / report.drift_sigma_deg_h) ** 2)),
        float(error_deg @ error_deg),
    )


def _last_tick(overrides: Mapping[str, object]) -> TickRecord:
    records: list[TickRecord] = []
    run_simulation(load_scenario("platform", overrides).settings, [records.append])
    return records[-1]


def _error_deg(record: TickRecord) -> Vec3:
    """The estimate's true error, about the platform's axes."""
    assert record.truth
    assert record.frame.platform_angles_rad
    error = rotation_between(record.output.telemetry.quaternion_xyzw, record.truth.quaternion_xyzw)
    return scale(rotate(from_euler(*record.frame.platform_angles_rad), error), math.degrees(1.0))
