from contextlib import suppress

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from config.errors import InputError
from flight.protocol.commands.bystander import Note
from flight.protocol.commands.manoeuvres import Pulse, Slew
from flight.protocol.commands.modes import Abort
from flight.protocol.commands.tuning import Set
from flight.protocol.dictionary import COMMANDS, CommandError, convert_command, parse_command
from flight.protocol.wire import MAX_MESSAGE_BYTES
from ground.console.guide import choices, help_text
from ground.console.language import WORDS, Send, Wait, WaitUntil, Word, parse_file, parse_line


@pytest.mark.parametrize(
    ("line", "action"),
    [
        ("  # only a remark", None),
        ("SLEW\t\N{MINUS SIGN}20  # back", Send(Slew(-20))),
        ("at 1.5 pulse Yaw plus .5", Send(Pulse("yaw", "plus", 0.5), 1.5)),
        ("abort it's the hose", Send(Abort("it's the hose"))),
        ("set law.sdre.q [1, 2, 3]", Send(Set("law.sdre.q", "[1, 2, 3]"))),
        ("at 2 Note wheel #3 hums", Send(Note("wheel #3 hums"), 2)),
        ("wait until recovery == at_rest", WaitUntil("recovery", "==", "at_rest", 0, 300)),
        ("wait 5s", Wait(5)),
        ("wait until error_deg<0.5 for 2 within 60", WaitUntil("error_deg", "<", 0.5, 2, 60)),
        ("wait until mode = safe", WaitUntil("mode", "==", "safe", 0, 300)),
        (r'run "C:\My Runs\#1.txt"', Word("run", r"C:\My Runs\#1.txt")),
    ],
)
def test_lines(line, action):
    assert parse_line(line) == action


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("slwe 20", "did you mean 'slew'"),
        ("wiat 2", "did you mean 'wait'"),
        ("slew 20,5", "decimal point"),
        ("slew nan", "finite"),
        ("wait -1", "seconds from 0"),
        ("wait until eror_deg < 1", "did you mean 'error_deg'"),
        ("wait until mode == save", "did you mean 'safe'"),
        ("wait until mode < safe", "comparison"),
        ("wait until yaw_deg > 1 for 9 within 3", "lengthen"),
        ("at 4 hold", "at least 5 s"),
        ("run other.txt", "cannot run another"),
        ("format_version = 2", "upgrade"),
    ],
)
def test_a_mistake_is_named_with_its_line(line, advice):
    with pytest.raises(InputError, match=f"plan.txt, line 3: .*{advice}"):
        parse_file(f"format_version 1\nwait 5\n{line}\n", "plan.txt")


def test_every_word_has_help_and_completes():
    for name in [*COMMANDS, *WORDS]:
        assert help_text(name).startswith(name)
        assert f"\n{name} " in f"\n{help_text('')}"
        assert name in choices([], {})
    assert choices(["at", "3", "pulse", "yaw"], {}) == ["minus", "plus"]
    known = {"law": {"name": "pd", "pd": {"dead_band": 1}}, "loop": {"rate_hz": 20}}
    assert choices(["set"], known) == ["law.name", "law.pd.dead_band"]
    assert choices(["law"], known) == ["pd"]


LIKELY = "until for within force error_deg mode safe < == 1 -1 .5 1e400 1e18 1_0 ٣ nan yaw plus # s"
likely = st.sampled_from(LIKELY.split())
verbs = st.sampled_from([*COMMANDS, *WORDS])
anything = st.text(st.characters(), max_size=12) | st.sampled_from(["9" * 5000, "\udcff", "\0"])
lines = st.builds(
    lambda verb, rest: [verb, *rest],
    verbs | anything,
    st.lists(likely | verbs | anything, max_size=7),
)


@given(lines)
@settings(max_examples=settings().max_examples * 2)
@example(["abort", "\udcff" * 5000])
@example(["get", "\udcff"])
@example(["wheel", "1e18", "1"])
def test_any_line_is_refused_briefly_or_can_be_sent(words):
    choices(words, {})
    for parse in (lambda: Send(parse_command(words)), lambda: parse_line(" ".join(words))):
        try:
            action = parse()
        except CommandError as error:
            assert len(str(error)) < 500  # noqa: PT017
            continue
        if isinstance(action, Send):
            table = msgspec.to_builtins(action.command)
            assert convert_command(table) == action.command
            assert len(msgspec.msgpack.encode(table)) < MAX_MESSAGE_BYTES / 2
    with suppress(InputError):
        parse_file("\n".join(words), "any")


def test_a_file_with_no_command_is_refused():
    with pytest.raises(InputError, match=r"plan\.txt: there is no command"):
        parse_file("format_version 1\n# arm\n", "plan.txt")


@pytest.mark.parametrize("line", ['run "my plan #2.txt"', "run my plan #2.txt  # a remark"])
def test_run_takes_a_name_with_spaces(line):
    assert parse_line(line).argument == "my plan #2.txt"
