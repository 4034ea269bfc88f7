from typing import Annotated

import typer

from flight.protocol.dictionary import parse_command
from flight.protocol.wire import DEFAULT_ADDRESS
from tools import options
from tools.output import FAILED, show, show_json, tell

# So that `slew -20` is not read as a flag.
CONTEXT_SETTINGS = {"ignore_unknown_options": True}


def send(
    words: Annotated[list[str], typer.Argument(metavar="COMMAND [ARG]...")],
    *,
    connect: Annotated[str, typer.Option(metavar="HOST:PORT")] = DEFAULT_ADDRESS,
    as_json: options.AsJson = False,
) -> None:
    """Send one command to flight, and print its answer."""
    from ground.client import Client, LinkError

    command = parse_command(words)
    try:
        with Client(connect) as client:
            answer = client.request(command)
    except LinkError as error:
        tell(f"error: {error}")
        raise typer.Exit(FAILED) from None
    if as_json:
        show_json(answer if answer.data is None else answer.data)
    elif answer.accepted:
        show("accepted" if answer.data is None else str(answer.data))
    if not answer.accepted:
        tell(f"refused: {answer.reason}")
        raise typer.Exit(FAILED)
