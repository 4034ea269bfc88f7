import pytest

from tests.support import simsat

AWKWARD = r"=a_b & 50% $x$ |<b>[\input{y}]"


@pytest.fixture(scope="package")
def folder(tmp_path_factory):
    """Short runs: one awkwardly named, one retuned between two slews, and one with a fault."""
    folder = tmp_path_factory.mktemp("runs")

    def sim(name, *settings):
        common = "commands.slew.at_s=0", "loop.rate_hz=5", "run.duration_s=40"
        flags = [f"--set={each}" for each in (*common, *settings)]
        simsat("sim", "--target", 10, "--name", name, "--out", folder, *flags)

    sim(AWKWARD, "law.pd.rate_gain_s=4")
    sim(
        "tuned",
        "run.duration_s=80",
        'commands.set={at_s=39, key="law.pd.rate_gain_s", value="5"}',
        'commands.note={at_s=39, text="New bottle \\u001b[2J"}',
        'commands.back={at_s=40, do="slew", yaw_deg=0}',
    )
    sim("broken", "law.name=sdre", "sim.faults.gyro_nan.at_s=3", "run.duration_s=4")
    return folder
