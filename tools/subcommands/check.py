from typing import Annotated

import typer

from tools import options
from tools.output import FAILED, show, show_json

_VERDICTS = {True: "ok", False: "FAILED", None: "-"}


def check(
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    *,
    hal: options.HalName,
    by_hand: Annotated[
        bool, typer.Option("--by-hand", help="Measure scales and signs, as you turn things.")
    ] = False,
    move: Annotated[
        bool,
        typer.Option("--move", help="Nudge the rig with each wheel and thruster. Stand clear."),
    ] = False,
    assignments: options.Assignments = None,
    as_json: options.AsJson = False,
) -> None:
    """Go through each device and the pre-arm checks. Nothing moves without --move.

    The relays are set to shut, so keep the bottle closed until their polarity is proved.
    """
    from tools.checkout.stages import Checkout
    from tools.scenario import load_from_flags

    checkout = Checkout(move=move, by_hand=by_hand)
    checkout.run(hal, load_from_flags(scenario, assignments).settings)
    if as_json:
        show_json(checkout.findings)
    else:
        width = max(len(finding.check) for finding in checkout.findings)
        for each in checkout.findings:
            remedy = "" if each.passed or not each.remedy else f"; {each.remedy}"
            show(f"{_VERDICTS[each.passed]:8}{each.check:{width + 2}}{each.measured}{remedy}")
    if checkout.failed:
        raise typer.Exit(FAILED)
