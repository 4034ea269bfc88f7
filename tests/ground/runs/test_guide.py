"""docs/runs.md, followed as written."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.support import simsat
from tests.test_docs import examples
from tools.run_log import simulate_to_log
from tools.scenario import load_scenario
from tools.sweep import local, plot
from tools.sweep.outcome import run_case


def as_a_shell_would(line):
    words = shlex.split(line)[1:]
    return [
        path for word in words for path in (sorted(Path().glob(word)) if "*" in word else [word])
    ]


def test_from_five_gains_to_a_thesis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The sweep's own tests cover its processes and its plot.
    monkeypatch.setattr(
        local, "run_locally", lambda jobs, **_: ((j.place, run_case(j)) for j in jobs)
    )
    monkeypatch.setattr(plot, "draw", lambda *_: Figure(figsize=(1, 1)))
    other = load_scenario("thesis-yaw", {"run.duration_s": 0.1})
    for number in range(45):
        simulate_to_log(other, name=f"other {number}")
    results, names = [], {}
    for language, _, text in examples("runs"):
        if language == "python":
            exec(text, names)
        for line in text.splitlines() if language == "sh" else ():
            results.append(simsat(*as_a_shell_would(line)))
            assert results[-1].status == 0, (line, results[-1].stderr)

    _, found, overlay, model, filtered, *_ = results
    assert "5 of 50 runs" in found.stderr
    assert sorted(re.findall(r" gains-(\d) ", found.stdout)) == list("12345")
    rows = [line.split(" & ") for line in Path("gains.tex").read_text().splitlines()[4:-2]]
    assert [row[2] for row in rows] == ["4", "6", "8", "10", "12"]
    assert all(row[5] in overlay.stdout and row[5] in found.stdout for row in rows)
    assert 0.5 < float(re.search(r"attitude, yaw +\S+ +(\S+)", model.stdout)[1]) < 10
    assert names["final_yaw_deg"] == pytest.approx(60, abs=0.01)
    assert re.findall(r" gains-(\d) ", filtered.stdout) == ["4", "3"]
    for name in ("gains.pdf", "model.pdf", "slew.pdf"):
        content = Path(name).read_bytes()
        assert (b"/CIDFontType2" in content, b"/Type3" in content) == (True, False)
    assert ">gas left (%)</text>" in Path("gas.svg").read_text(encoding="utf-8")
