"""The link's own events. They go to clients, and the log has the commands that they bring."""

from flight.protocol.declaration import Event


class CommandTaken(Event, frozen=True):
    """A client became the operator."""

    event_name = "command_taken"
    text = "{operator} holds command"
    operator: str


class CommandReleased(Event, frozen=True):
    """The operator gave up command, or another took it by force. Any manoeuvre goes on."""

    event_name = "command_released"
    text = "{operator} no longer holds command"
    operator: str


class AbortSent(Event, frozen=True):
    """A client sent `abort`. It comes even in safe mode, so that scripts can stop."""

    event_name = "abort_sent"
    text = "abort from {client}"
    client: str


class StopSent(Event, frozen=True):
    """A client sent `stop`. It comes even in safe mode, so that scripts can stop."""

    event_name = "stop_sent"
    text = "stop from {client}"
    client: str


class OperatorLost(Event, frozen=True):
    """The operator fell silent, or left without releasing command. The safe action follows."""

    event_name = "operator_lost"
    severity = "warning"
    text = "lost the operator, {operator}: {cause}"
    operator: str
    cause: str
