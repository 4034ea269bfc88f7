import pytest

from tests.support import simsat

SHORT_IRIDIUM = ["--set", "commands.track.at_s=20", "--set", "commands.power_cycle.at_s=60"]


@pytest.mark.parametrize(
    ("scenario", "flags", "figure"),
    [
        ("cmg-slew", ["--duration", 10, "--set", "allocator.name=singularity_robust"], "steering"),
        ("iridium-power", ["--duration", 150, *SHORT_IRIDIUM], "power"),
    ],
)
def test_a_run_replays_and_gets_its_own_figure(tmp_path, scenario, flags, figure):
    run = simsat("sim", scenario, *flags, "--out", tmp_path, "--json")
    assert run.status == 0, run.stderr
    assert simsat("replay", run.json["log"]).status == 0
    assert simsat("plot", run.json["log"], "--to", tmp_path / "run.svg").status == 0
    assert {path.name for path in tmp_path.glob("*.svg")} == {"run.svg", f"run-{figure}.svg"}
