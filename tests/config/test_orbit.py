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


FIRST = "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753"
SECOND = "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"
OTHER = "2 04632  11.4628 273.1101 1450506 207.6000 143.9350  1.20231981 44145"


@pytest.mark.parametrize(
    "tle",
    [
        [FIRST, SECOND],
        f"VANGUARD 1   \r\n  {FIRST}  \r\n  {SECOND}\r\n\r\n",
        f"{FIRST}\n{SECOND}".replace(" ", "\N{NO-BREAK SPACE}"),
    ],
)
def test_an_element_set_is_read_as_it_is_pasted_and_survives_a_log(tle):
    orbit = convert({"tle": tle}, Orbit)
    assert orbit.epoch_j2000_s == pytest.approx((179.78495062 - 1.5) * 86_400, abs=1e-3)
    assert convert(msgspec.json.decode(msgspec.json.encode(orbit)), Orbit) == orbit


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "semi_major_axis_km: missing; .* or give a tle"),
        ({"tle": ""}, "expected two lines"),
        ({"tle": [FIRST, SECOND] * 2}, "one satellite's set"),
        ({"tle": [SECOND, FIRST]}, "line 1 must start with 1"),
        ({"tle": [FIRST, " ".join(SECOND.split())]}, "line 2 .* 69 characters"),
        ({"tle": [FIRST, SECOND.replace("34.2", "35.2")]}, "line 2 fails its checksum"),
        ({"tle": [FIRST, OTHER]}, "different satellites"),
        ({"tle": [FIRST, SECOND.replace("34.2682", "342.682")]}, "out of its place"),
        ({"tle": [FIRST, SECOND], "inclination_deg": 5}, "takes the place of inclination_deg"),
    ],
)
def test_a_damaged_element_set_is_refused(table, message):
    with pytest.raises(SettingsError, match=message):
        convert(table, Orbit, "orbit")
