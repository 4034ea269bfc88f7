"""Opens a command file, and runs it step by step."""

import asyncio
import base64
from collections.abc import Callable
from functools import partial

from nicegui import ui
from nicegui.events import GenericEventArguments

from config.errors import InputError
from config.text import MAX_FILE_BYTES, decode_text
from ground.client import CommandRefusedError, LinkError
from ground.station.gateway import PageSession
from ground.station.live import Live
from ground.station.stepper import Stepper
from ground.station.widgets import box, button

_STEPS_BEFORE, _STEPS_AFTER = 2, 30
# The bytes go as they are, so that a file is decoded just as the console decodes it.
_READ_FILE = f"""(event) => {{
    const [file] = event.target.files;
    const reader = new FileReader();
    reader.onload = () => emit(file.name, reader.result.split(",")[1] ?? "");
    if (file) reader.readAsDataURL(file.slice(0, {MAX_FILE_BYTES + 1}));
    event.target.value = "";
}}"""


class FileForm:
    def __init__(self, live: Live, session: PageSession) -> None:
        self._live, self._session = live, session
        self._listed: tuple[Stepper | None, int, bool] = (None, 0, False)
        self._mistakes = ""
        with box("stepping"):
            with box("open", "label"):
                ui.label("Open")
                picker = ui.element("input").props("type=file")
                picker.on("change", self._open, js_handler=_READ_FILE)
            self._step = button("Step", partial(self._start, to_the_end=False), "go small")
            self._run = button("Run", partial(self._start, to_the_end=True), "go small")
            self._pause = button("Pause", partial(self._do, Stepper.pause), "small")
            self._skip = button("Skip", partial(self._do, Stepper.skip), "small")
        self._message = ui.label().classes("message")
        self._steps = box("steps")
        self._output = ui.label().classes("output")

    def show(self, *, enabled: bool) -> None:
        stepper = self._live.stepper
        ready = stepper is not None and not (stepper.running or stepper.finished)
        for each in (self._step, self._run, self._skip):
            each.set_enabled(enabled and ready)
        self._pause.set_enabled(stepper is not None and stepper.running)
        problem = self._mistakes or (stepper.problem if stepper else "")
        self._message.set_text(problem or _progress(stepper))
        self._message.classes(replace=f"message{' refused' * bool(problem)}")
        self._output.set_text(stepper.output if stepper else "")
        state = (stepper, stepper.index, stepper.running) if stepper else (None, 0, False)
        if state != self._listed:
            self._listed = state
            self._list(*state)

    def _list(self, stepper: Stepper | None, index: int, running: bool) -> None:
        """Only the steps around the present one, which is thus always in sight."""
        first = max(0, index - _STEPS_BEFORE)
        steps = stepper.steps[first : index + _STEPS_AFTER] if stepper else ()
        with self._steps.clear():
            for number, step in enumerate(steps, first):
                present = "running" if running else "next"
                with box(f"step {'done' if number < index else present * (number == index)}"):
                    ui.label(step.place.rpartition(" ")[2]).classes("line")
                    ui.label(step.text)

    def _start(self, *, to_the_end: bool) -> None:
        self._do(lambda stepper: stepper.start(self._session, to_the_end=to_the_end))

    def _do(self, action: Callable[[Stepper], None]) -> None:
        self._mistakes = ""
        if stepper := self._live.stepper:
            action(stepper)

    async def _open(self, event: GenericEventArguments) -> None:
        name, data = event.args
        try:
            text = decode_text(base64.b64decode(data), name)
            await asyncio.to_thread(self._live.open_file, text, name)
            self._mistakes = ""
        except (InputError, LinkError, CommandRefusedError) as error:
            self._mistakes = str(error)


def _progress(stepper: Stepper | None) -> str:
    if stepper is None:
        return "Open a command file. It is checked against flight, and nothing is sent yet."
    name = stepper.steps[0].place.rpartition(",")[0]
    if stepper.finished:
        return f"{name} has ended."
    return f"{name}: step {stepper.index + 1} of {len(stepper.steps)}"
