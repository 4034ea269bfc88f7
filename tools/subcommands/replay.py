import typer

from config.version import VERSION
from tools.terminal import options
from tools.terminal.output import FAILED, show, show_json, show_table, tell


def replay(log_path: options.LogPath, *, as_json: options.AsJson = False) -> None:
    """Check that a log replays through the core, bit for bit.

    If not, it names the first tick and channel that differ, and how large the differences grow.
    The exit status is then 1. Only the channels that the log has are compared.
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
        if result.written_by != VERSION:
            show(
                f"version {result.written_by} wrote this log, and {VERSION} replayed it; "
                "a correction between the two can change the numbers"
            )
        if result.largest_differences:
            sizes = [(name, f"{size:.3g}") for name, size in result.largest_differences.items()]
            show_table(("channel", "largest difference"), sorted(sizes))
    else:
        show(f"all {result.ticks} ticks replay bit for bit")
    if not result.identical:
        raise typer.Exit(FAILED)
