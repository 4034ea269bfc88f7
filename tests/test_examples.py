"""The scripts in examples/ run, and do what they say."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)

    def run(name):
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_the_lqr_arrives_without_a_fault(run):
    printed = dict(line.split(": ") for line in run("lqr.py").splitlines())
    assert printed["faults"] == "none"
    assert float(printed["settling time (s)"]) < 20
    assert float(printed["final error (deg)"]) < 0.2


def test_more_rate_gain_is_slower_in_the_comparison(run):
    *rows, figure, table = run("compare_gains.py").splitlines()
    peaks = [float(re.search(r"([\d.]+) deg/s", row)[1]) for row in rows]
    assert peaks[0] > peaks[1] > peaks[2]
    assert Path(figure).read_bytes().startswith(b"\x89PNG")
    assert re.findall(r"Kr \d+", Path(table).read_text()) == ["Kr 10", "Kr 15", "Kr 20"]


def test_a_labs_own_tests_pass_with_no_help_from_ours(tmp_path):
    arguments = ["-q", "-c", tmp_path / "none.ini", "-p", "no:cacheprovider", EXAMPLES]
    (tmp_path / "none.ini").touch()
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *arguments],
        capture_output=True,
        text=True,
        env=environment,
        check=False,
    )
    assert "4 passed" in done.stdout, done.stdout
