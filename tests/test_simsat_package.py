import importlib
import subprocess
import sys

import pytest

import simsat
from simsat._loading import MODULE_OF


def run_script(folder, text):
    (folder / "script.py").write_text(text, encoding="utf-8")
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_each_name_is_the_one_in_its_own_module():
    for name in simsat.__all__:
        assert getattr(simsat, name) is getattr(importlib.import_module(MODULE_OF[name]), name)
    assert not hasattr(simsat, "Pilot")


def test_the_client_loads_alone_and_works_beside_a_users_config(tmp_path):
    (tmp_path / "config.py").write_text("GAIN = 3", encoding="utf-8")
    script = "import config, sys; from simsat import Client; print('numpy' in sys.modules)"
    assert run_script(tmp_path, script).stdout == "False\n"


@pytest.mark.parametrize("file", ["config.py", "tools.py", "hal/__init__.py"])
def test_a_file_in_the_way_is_named_and_not_run(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('ran')", encoding="utf-8")
    result = run_script(tmp_path, "from simsat import simulate")
    message = result.stderr.splitlines()[-1]
    assert f"{tmp_path / file.partition('/')[0]} hides" in message
    assert ("rename it" in message, result.stdout) == (True, "")
