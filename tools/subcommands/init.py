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
    assignments: options.Assignments = None,
) -> None:
    """Write a commented file for a rig and its wiring, to edit."""
    from config.document import Document, parse_assignment
    from ground.outputs import new_output
    from tools.launch.rig_file import rig_file_text

    document = Document(like)
    for assignment in assignments or ():
        document.override(*parse_assignment(assignment))
    text = rig_file_text(document)
    with new_output(file, exact=True) as path:
        path.write_text(text, encoding="utf-8")
    show(f"wrote {path}; edit it, then try: simsat check {path} --hal emulated")
