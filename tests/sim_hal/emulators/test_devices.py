"""The emulators show the hazards that the drivers are meant to survive."""

import sys

import pytest
import serial

from config.emulators import Emulators
from sim_hal.emulators.daq import Daq, NiError, Task
from sim_hal.emulators.smartmotor import Class5Motor, LegacyMotor
from tests.wired import eventually


def tell(motor, text):
    return b"".join(map(motor.hear, text.encode("latin-1")))


def test_a_legacy_go_wipes_a_position_error():
    motor = LegacyMotor(4000, 0, 38400)
    tell(motor, "MV A=1000 V=644245 G\r")
    for _ in range(40):  # the shaft is held
        motor.wanted_speed(0.01)
        motor.turn(0.01, 0.0)
    assert int(tell(motor, "RW\r")) == 1 << 5 | 1 << 7
    assert int(tell(motor, "G RW\r")) == 1


def test_a_class_5_needs_its_limits_disabled_and_a_ramp():
    motor = Class5Motor(8000, 0, 115200)
    tell(motor, "MV VT=65536 G\r")
    assert not motor.servo_on
    tell(motor, "EIGN(2) EIGN(3) ZS G\r")
    assert (motor.servo_on, motor.wanted_speed(1.0)) == (True, 0.0)
    tell(motor, "ADT=3 G\r")
    assert motor.wanted_speed(1.0) / 8000 == pytest.approx(4 / 8.192)


def test_a_motor_echoes_everything_and_answers_only_its_own_address():
    motor = Class5Motor(8000, -5, 115200)
    tell(motor, "SADDR2 ECHO\r")
    assert tell(motor, "\x81RPA\r") == b"\x81RPA\r"
    assert tell(motor, "\x82RPA\r") == b"\x82RPA\r-5\r"


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
def test_bytes_take_their_time_on_the_wire(tmp_path):
    from sim_hal.emulators.serial_line import SerialLine  # noqa: PLC0415

    line = SerialLine(tmp_path / "tty", [LegacyMotor(4000, 0, 38400)], reply_delay_s=0.002)
    with serial.Serial(str(line.path), 9600, timeout=10) as port:
        port.write(b"RSP\r")
        eventually(lambda: line.serve(0.0) or line.next_due_s < 1)
        line.serve(line.next_due_s)
        assert line.next_due_s == pytest.approx(len(b"RSP\r24576/415\r") / 960 + 0.002)
        line.serve(line.next_due_s)
        assert port.read_until(b"\r") == b"24576/415\r"
    line.unplug()


def test_lines_keep_their_level_until_the_watchdog_expires():
    daq, task = Daq(["Dev1"], Emulators(), lambda: None), Task()
    daq.add_channels(task, "DO", "Dev1/port0/line0:1")
    watchdog = daq.new_watchdog("Dev1", 0.2)
    watchdog.safe_levels = dict.fromkeys(task.channels, False)
    daq.start(watchdog)
    daq.write(task, b"\1\0")
    daq.stop(task)
    daq.run_to(0.19, {})
    assert list(daq.levels.values()) == [True, False]
    daq.run_to(0.21, {})
    assert list(daq.levels.values()) == [False, False]
    with pytest.raises(NiError) as refusal:
        daq.write(task, b"\1\0")
    assert refusal.value.code == -200678
