from pathlib import Path
from typing import Annotated

import typer

from tools.terminal import options
from tools.terminal.output import show


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path(
        "rig.toml"
    ),
    *,
    like: Annotated[
        str, typer.Option("--from", metavar="SCENARIO", help="The scenario to start from.")
    ] = options.DEFAULT_SCENARIO,
) -> None:
    """Write a commented file for a rig and its wiring, to edit."""
    from ground.outputs import new_output
    from tools.launch.rig_file import rig_file_text

    text = rig_file_text(like)
    with new_output(file, exact=True) as path:
        path.write_text(text, encoding="utf-8")
    show(f"wrote {path}; edit it, then try: simsat check {path} --hal emulated")
