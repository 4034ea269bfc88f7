import math

import msgspec
import pytest

from flight.astro.ephemeris import Ephemeris
from ground.navigation.fit import UnobservableError, fit_orbit
from ground.navigation.measurements import MeasurementCollector
from ground.navigation.summary import summarise
from tests.support import simsat
from tools.run_log import simulate_to_log
from tools.scenario import load_scenario
from tools.simulation import run_simulation

FEW_TICKS = {"loop.rate_hz": 1 / 32.768}
NO_DOPPLER = {"orbit.station.doppler.min_elevation_deg": 90}
NO_EARTH = {"sim.optics.earth.dropout_pct": 100}
SUN_SENSOR = {
    "optics.sun_sensors.sun": {
        "mounting_deg": [0, 180, 0],
        "field_of_view_deg": [170, 170],
        "period_s": 32.768,
        "noise_arcsec": 12,
    }
}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return simulate_to_log(load_scenario("navigation"), tmp_path_factory.mktemp("runs"))


def fitted(overrides, scenario="navigation"):
    """The fit is given neither the truth's settings nor its states."""
    settings = load_scenario(scenario, FEW_TICKS | overrides).settings
    collector = MeasurementCollector(settings.nominal())
    run_simulation(settings, [lambda each: collector(msgspec.structs.replace(each, truth=None))])
    fit = fit_orbit(settings.orbit, collector.batches)
    return summarise(fit, Ephemeris(settings.orbit, settings.sim.orbit).satellite)


def assert_sound(found):
    assert found.problems == ()
    assert found.true_position_error_km < 3 * found.position_sigma_km


def test_the_shipped_run_fixes_its_orbit_from_tens_of_km_out(log):
    result = simsat("orbit", log, "--json")
    found = result.json
    assert (result.status, result.stderr) == (0, "")
    assert found["guess_error_km"] == pytest.approx(math.hypot(30, 20, 10), abs=2)
    assert found["true_position_error_km"] < 3 * found["position_sigma_km"] < 3
    ratios = {each["kind"]: each["fit_ratio"] for each in found["residuals"]}
    assert ratios == pytest.approx({"range_rate": 1, "star_to_earth": 1}, abs=0.4)
    assert "from the simulated truth" in simsat("orbit", log).stdout

    other = simsat("orbit", log, "--set", "orbit.mean_anomaly_deg=301", "--json").json
    assert other["position_km"] == pytest.approx(found["position_km"], abs=0.01)
    assert other["guess_error_km"] > 80


def test_noise_that_is_understated_is_reported(log):
    result = simsat("orbit", log, "--set", "optics.horizon_sensors.earth.noise_arcsec=20")
    assert result.status == 1
    assert "star_to_earth residuals are" in result.stderr


def test_a_log_with_too_little_says_so(tmp_path):
    short = simulate_to_log(load_scenario("navigation", {"run.duration_s": 100}), tmp_path)
    result = simsat("orbit", short, "--json")
    assert (result.status, result.json["position_sigma_km"]) == (1, None)
    assert "cannot fix the orbit" in result.stderr

    rig = simulate_to_log(load_scenario("thesis-yaw", {"run.duration_s": 1}), tmp_path)
    result = simsat("orbit", rig)
    assert result.status == 2
    assert "no [orbit]" in result.stderr


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (NO_EARTH | NO_DOPPLER, "no measurements"),
        (NO_EARTH | NO_DOPPLER | SUN_SENSOR, "sigmas would be"),
        (NO_EARTH | {"run.duration_s": 1500}, "sigmas would be|changes no measurement"),
    ],
    ids=["stars alone", "the Sun is too far", "one pass of Doppler"],
)
def test_data_that_cannot_fix_the_orbit_is_refused(overrides, message):
    with pytest.raises(UnobservableError, match=message):
        fitted(overrides)


def test_angles_to_the_sun_and_earth_share_their_stars_and_false_ones_are_rejected():
    found = fitted(SUN_SENSOR | {"sim.optics.a": {"outlier_pct": 5, "outlier_deg": 40}})
    assert_sound(found)
    sun = next(each for each in found.residuals if each.kind == "star_to_sun")
    assert sun.rejected > 0
    assert sun.fit_ratio == pytest.approx(1, abs=0.2)


def test_a_long_run_converges_though_the_guess_slips_half_a_turn():
    slipping = {"sim.orbit.velocity_offset_m_s": [100, 0, 0], "run.duration_s": 70_000}
    sparse = {f"optics.star_trackers.{name}.period_s": 655.36 for name in "ab"}
    assert_sound(fitted(slipping | sparse | NO_DOPPLER))


def test_an_element_set_is_fitted_with_its_perturbations(tmp_path):
    (scenario := tmp_path / "tle.toml").write_text(
        'format_version = 1\nextends = "navigation"\nwithout = ["orbit"]\n'
        "optics.horizon_sensors.earth.field_of_view_deg = [170, 170]\n"
        '[orbit]\ntle = """\n'
        "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
        '2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"""\n',
        encoding="utf-8",
    )
    assert_sound(fitted({}, str(scenario)))
