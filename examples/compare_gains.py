"""Flies one slew at three gains, and writes an overlay and a LaTeX table of the runs.

Run it with `python examples/compare_gains.py`. It writes to a new folder under `runs`.
"""

import tempfile
from pathlib import Path

import numpy as np

from simsat import Log, compare_runs, load_scenario, simulate_to_log


def main() -> None:
    Path("runs").mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="gains-", dir="runs"))
    logs = []
    for gain_s in np.linspace(10.0, 20.0, 3):
        overrides = {"law.pd.rate_gain_s": gain_s, "run.duration_s": 100}
        scenario = load_scenario("thesis-yaw", overrides, target_deg=30)
        logs.append(simulate_to_log(scenario, folder, name=f"Kr {gain_s:g}"))

    comparison = compare_runs(logs)
    for row, log in zip(comparison.rows, logs, strict=True):
        peak_deg_s = np.degrees(np.abs(Log(log).columns()["true_rate_rad_s_yaw"]).max())
        settling_s = row["settling_time_s"]
        print(f"{row['run']}: settles in {settling_s:.1f} s, at up to {peak_deg_s:.2f} deg/s")
    print(comparison.save(folder / "gains.png"))
    print(comparison.save(folder / "gains.tex"))


if __name__ == "__main__":
    main()
