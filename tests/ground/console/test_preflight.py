from functools import cache
from types import SimpleNamespace

import pytest

from config.errors import InputError
from ground.console.language import parse_file
from ground.console.preflight import check_steps
from tests.support import Testbed


@cache
def flight_settings():
    return Testbed().ask("get").data


def check(text, settings=None, rig="simulated", same_dictionary=True):
    health = SimpleNamespace(rig=rig, same_dictionary=same_dictionary)
    check_steps(parse_file(text, "plan"), settings or flight_settings(), health)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("set law.pd.rate_gian_s 8", "did you mean 'rate_gain_s'"),
        ("set law.dp.rate_gain_s 8", "no law 'dp'"),
        ("set law.pd.rate_gain_s fast", "expected a number"),
        ("set law.pd.rate_gain_s 8,5", "decimal point"),
        ("set loop.rate_hz 50", "cannot change in flight"),
        ("set law.name agil", "did you mean 'agile'"),
        ("at 9 law agil", "did you mean 'agile'"),
        ("law lyapunov", "needs three"),
        ("get limits.pich_deg", "did you mean 'pitch_deg'"),
        ("track nadri", "did you mean 'nadir'"),
        ("slew 10 5", "cannot drive pitch"),
        ("pulse roll plus 1", "no thrusters about roll"),
        ("wheel 4 100", "no wheel 4"),
        ("wheel 3 1e5", "within the limit"),
        ("gimbal 1 10", "no gimbal 1"),
    ],
)
def test_what_flight_refuses_in_any_mode_is_found_beforehand(line, advice):
    assert not Testbed().send("arm").ask(line.removeprefix("at 9 ")).accepted
    with pytest.raises(InputError, match=f"line 3: .*{advice}.*\nnothing was sent"):
        check(f"arm\nslew 20\n{line}")


def test_what_flight_accepts_passes():
    lines = "arm|pulse yaw minus 1|wheel 3 -50|law AGILE|set law.pd.rate_gain_s 8|get law.pd|slew 5"
    Testbed().send(*lines.split("|"))
    check(lines.replace("|", "\n") + "\nwait until law == agile\ninject motor_fault wheel=2")


def test_a_labs_own_law_has_its_keys_checked_and_is_never_imported():
    settings = flight_settings()
    settings = settings | {"law": settings["law"] | {"absent:Law": {"gain": 1.0}}}
    check("law absent:Law\nset law.absent:Law.gain 2\nwait until law == absent:Law", settings)
    with pytest.raises(InputError, match="did you mean 'gain'"):
        check("set law.absent:Law.gian 2", settings)


def test_another_release_is_trusted_with_all_but_names():
    check("wheel 4 100", same_dictionary=False)
    with pytest.raises(InputError, match="line 1"):
        check("law agil", same_dictionary=False)


def test_a_rehearsal_does_not_begin_on_a_real_rig():
    with pytest.raises(InputError, match="line 2: this rig is real"):
        check("arm\nrestrain\nspin_down", rig="real")
