import tomllib

import msgspec
import pytest

from config.errors import SettingsError
from config.orbit import Orbit
from config.schema import convert


def orbit_from(text):
    return convert(tomllib.loads(text), Orbit, "orbit")


@pytest.mark.parametrize(
    "epoch", ["2000-01-02T12:00:00Z", "2000-01-02 12:00:00", '"2000-01-02T07:00:00-05:00"']
)
def test_an_epoch_is_utc_unless_it_has_a_zone_and_survives_a_log(epoch):
    orbit = orbit_from(f"semi_major_axis_km = 7000\nepoch = {epoch}")
    assert orbit.epoch_j2000_s == 86_400
    assert convert(msgspec.json.decode(msgspec.json.encode(orbit)), Orbit) == orbit


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("semi_major_axis_km = 600", "orbit.semi_major_axis_km: .* add the Earth's radius"),
        ("semi_major_axis_km = 7000\neccentricity = 0.2", "perigee is 5600 km"),
        ("semi_major_axis_km = 7000\nepoch = 'May'", "orbit.epoch: expected a date and time"),
        ("semi_major_axis_km = 7000\nepoch = 0099-05-23T00:00:00", "orbit.epoch: .* 1900 to 2100"),
    ],
)
def test_an_impossible_orbit_is_refused(text, message):
    with pytest.raises(SettingsError, match=message):
        orbit_from(text)
