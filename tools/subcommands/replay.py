import typer

from tools import options
from tools.output import FAILED, show, show_json, tell


def replay(log_path: options.LogPath, *, as_json: options.AsJson = False) -> None:
    """Check that a log replays through the core, bit for bit.

    If not, it names the first tick and channel that differ, and the exit status is 1.
    """
    from ground.log import Log
    from ground.replay import replay as replay_log

    log = Log(log_path)
    result = replay_log(log)
    tell(log.warning)
    if as_json:
        show_json(result)
    elif found := result.first_difference:
        show(f"tick {found.tick} ({found.time_s:g} s) differs in {found.channel}")
        show(f"  logged:   {found.logged}\n  replayed: {found.replayed}")
    else:
        show(f"all {result.ticks} ticks replay bit for bit")
    if not result.identical:
        raise typer.Exit(FAILED)
