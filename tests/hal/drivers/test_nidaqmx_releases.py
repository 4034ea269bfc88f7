"""The real rig needs only nidaqmx's public interface. The emulator says when it needs more."""

import os
import subprocess
import sys

import pytest

from config.errors import InputError
from tests.wired import patient_settings
from tools.launch.devices import find_devices

# NI's library is hidden, so that a computer which has a DAQ opens none of its lines.
WITHOUT_GRPC = """
import sys
from unittest import mock
sys.modules["grpc"] = None
from nidaqmx.errors import DaqNotFoundError
from tests.support import simsat
with mock.patch("nidaqmx.Task", side_effect=DaqNotFoundError("none")):
    for command in (["check"], ["fly", "--port", 0, "--out", sys.argv[2]]):
        result = simsat(*command, sys.argv[1], "--hal", "real")
        assert "NI-DAQmx driver is not installed" in result.stdout + result.stderr, result
"""
RIG = """
extends = "thesis-yaw"
hardware.motors.ports = {ports}
[hardware.relays]
device = "Dev1"
active = "high"
yaw.plus = ["port0/line0", "port0/line1", "port0/line2"]
yaw.minus = ["port0/line3", "port0/line4", "port0/line5"]
[hardware.gyro]
device = "Dev1"
roll = {{channel = "ai0", volts_per_deg_s = 0.1, sign = 1}}
pitch = {{channel = "ai1", volts_per_deg_s = 0.1, sign = 1}}
yaw = {{channel = "ai2", volts_per_deg_s = 0.1, sign = 1}}
"""


def test_the_real_rig_is_checked_and_opened_without_grpc(tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(RIG.format(ports=[(tmp_path / name).as_posix() for name in "abc"]))
    command = [sys.executable, "-c", WITHOUT_GRPC, rig, tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['nidaqmx._stubs'] = None",
        "from nidaqmx._stubs import nidaqmx_pb2; del nidaqmx_pb2.ReadAnalogF64Request",
    ],
    ids=["moved", "renamed"],
)
def test_changed_stubs_are_met_with_the_release_to_install(change, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(change)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    words = r'pip install "nidaqmx\[grpc\]==\d'
    with pytest.raises(InputError, match=words), find_devices("emulated", patient_settings()):
        pass
