import csv
import json
import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader
from scipy.io import loadmat

from config.errors import InputError
from flight.recorder import Recorder
from ground.log import Log
from ground.replay import replay
from tests.support import Testbed, simsat


def write_log(path, bed, records=None):
    with Recorder(path.open("wb"), bed.settings, "test", "sim", real_time=True) as recorder:
        for record in records or bed.records:
            recorder(record)
    return path


@pytest.fixture(scope="module")
def bed():
    """A run with noise, a change of gain and law, a refusal, hostile text, and then a NaN."""
    noisy = {"sim.gyro.noise_deg_s": 0.02, "sim.faults.gyro_nan.at_s": 5}
    bed = Testbed("thesis-yaw", noisy).send("arm", "slew 20").run(1)
    bed.send("set law.pd.rate_gain_s 7", "law sdre", "status").run(1)
    bed.ask("zero")
    return bed.send("abort =cmd|calc").run(4)


@pytest.fixture(scope="module")
def log_path(bed, tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("log") / "run.mcap", bed)


def test_a_log_gives_back_what_was_flown(bed, log_path):
    log = Log(log_path)
    records = list(log)
    assert msgspec.json.encode(log.settings) == msgspec.json.encode(bed.settings)
    assert [r.frame for r in records[:100]] == [r.frame for r in bed.records[:100]]
    assert [r.requests for r in records] == [r.requests for r in bed.records]
    assert math.isnan(records[-1].frame.gyro.rate_rad_s[0])
    assert not log.cut


def test_any_mcap_reader_opens_it(bed, log_path):
    with log_path.open("rb") as file:
        messages = list(make_reader(file).iter_messages("/telemetry"))
    schema, _, message = messages[-1]
    assert len(messages) == len(bed.records)
    assert set(json.loads(message.data)) == set(json.loads(schema.data)["properties"])


def test_it_replays_bit_for_bit(bed, log_path):
    result = simsat("replay", log_path)
    assert (result.status, result.stdout) == (
        0,
        f"all {len(bed.records)} ticks replay bit for bit\n",
    )


def test_replay_finds_one_changed_bit(bed, tmp_path):
    replace, records = msgspec.structs.replace, list(bed.records)
    gyro = records[30].frame.gyro
    nudged = replace(gyro, rate_rad_s=(math.nextafter(gyro.rate_rad_s[0], 1), *gyro.rate_rad_s[1:]))
    records[30] = replace(records[30], frame=replace(records[30].frame, gyro=nudged))
    result = simsat("replay", write_log(tmp_path / "changed.mcap", bed, records), "--json")
    assert (result.status, result.json["first_difference"]["tick"]) == (1, 30)


@given(data=st.data())
def test_a_cut_or_damaged_log_gives_whole_ticks_or_a_clear_error(bed, log_path, data):
    content = bytearray(log_path.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    if data.draw(st.booleans()):
        del content[place:]
    else:
        content[place] ^= data.draw(st.integers(1, 255))
    damaged = log_path.with_name("damaged.mcap")
    damaged.write_bytes(content)
    try:
        log = Log(damaged)
        ticks = [record.frame.tick for record in log]
    except InputError as error:
        assert str(damaged) in str(error)  # noqa: PT017 (either outcome is right)
        return
    assert ticks == list(range(len(ticks)))
    assert log.cut or len(ticks) == len(bed.records)
    assert replay(log).identical


def test_csv_keeps_every_digit_and_defuses_formulas(bed, log_path, tmp_path):
    assert simsat("export", log_path, "--to", tmp_path / "run.csv").status == 0
    with (tmp_path / "run.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["yaw_deg"]) for row in rows] == [
        record.output.telemetry.yaw_deg for record in bed.records
    ]
    assert rows[-1]["mode_reason"] == "'=cmd|calc"


def test_matlab_gets_columns(bed, log_path, tmp_path):
    assert simsat("export", log_path, "--to", tmp_path / "run.MAT").status == 0
    variables = loadmat(tmp_path / "run.MAT")
    expected = [[record.truth.rate_rad_s[2]] for record in bed.records]
    np.testing.assert_array_equal(variables["true_rate_rad_s_yaw"], expected)


def test_no_output_replaces_a_file(log_path, tmp_path):
    precious = tmp_path / "run.csv"
    precious.write_text("mine")
    assert simsat("export", log_path, "--to", precious).status == 2
    assert precious.read_text() == "mine"
    first, second = (simsat("plot", log_path).stdout.strip() for _ in range(2))
    assert (first[-7:], second[-9:]) == ("run.png", "run-2.png")


@pytest.mark.parametrize("content", [None, b"", b"time,yaw\n0,1\n"])
@pytest.mark.parametrize("command", ["replay", "plot"])
def test_what_is_not_a_log_is_bad_input(tmp_path, command, content):
    path = tmp_path / "run.mcap"
    if content is not None:
        path.write_bytes(content)
    result = simsat(command, path)
    assert result.status == 2
    assert str(path) in result.stderr
