import textwrap

import pytest
from matplotlib.figure import Figure

from tools.sweep import plot

_FLAKY_LAW = """
    import os, pathlib, time
    from flight.laws.pd import Pd, PdSettings

    class FlakySettings(PdSettings, frozen=True):
        flaw: str = "none"

    class Flaky(Pd):
        Settings = FlakySettings

        def control(self, state, tracking):
            match self.settings.flaw:
                case "raise":
                    print("noise on stdout")
                    raise ValueError("=boom")
                case "crash":
                    os._exit(7)
                case "hang":
                    pathlib.Path("hanging").write_text(str(os.getpid()))
                    time.sleep(120)
            return super().control(state, tracking)
"""


@pytest.fixture
def flaky(tmp_path, monkeypatch):
    """Arguments for a short sweep under a lab's own law, over the flaws that it is given."""
    (tmp_path / "flaky_law.py").write_text(textwrap.dedent(_FLAKY_LAW))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return lambda flaws: (
        *("sweep", "--set", "law.name=flaky_law:Flaky", "--set", "run.duration_s=1", "--json"),
        *("--grid", f"law.flaky_law:Flaky.flaw={flaws}"),
    )


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes a second, and does not depend on where the runs ran."""
    monkeypatch.setattr(plot, "draw", lambda *_: Figure(figsize=(1, 1)))
