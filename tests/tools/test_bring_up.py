"""The examples of docs/bring-up.md."""

from pathlib import Path

from tests.support import simsat
from tests.test_docs import commands, examples
from tests.wired import PATIENT, flags
from tools.scenario import load_scenario

# The check fails a port for a single late reply.
FOR_A_BUSY_MACHINE = flags(PATIENT | {"hardware.motors.reply_timeout_s": 0.6})


def test_a_new_rig_is_described_and_brought_up_on_the_emulators(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config.py").write_text("raise SystemExit('the wrong config')")
    shown = {}
    for _, file_name, text in examples("bring-up"):
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
            continue
        for (name, *arguments), status in commands(text):
            extra = FOR_A_BUSY_MACHINE * ("emulated" in arguments) + ["--port", 0] * (name == "fly")
            result = simsat(name, *arguments, *extra)
            assert result.status == status, result.stdout + result.stderr
            shown[name] = result.stdout + result.stderr

    assert (
        load_scenario("rig.toml").settings.hardware.relays
        == load_scenario("mine.toml").settings.hardware.relays
    )
    assert "5 lines on Dev1 set high" in shown["check"]
    assert "motor_4" in shown["check"]
    assert load_scenario("tuned.toml").settings.hardware.motors.setup_commands
    assert "wheel 4: lost the port" in shown["fly"]
