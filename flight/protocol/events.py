"""The events of the core. An algorithm declares its own beside it."""

from flight.protocol.declaration import Event


class ModeChanged(Event, frozen=True):
    """The mode changed."""

    event_name = "mode_changed"
    text = "mode is {mode}: {reason}"
    mode: str
    reason: str


class CommandRefused(Event, frozen=True):
    """A command was refused, and changed nothing."""

    event_name = "command_refused"
    severity = "warning"
    text = "{command} refused: {reason}"
    command: str
    reason: str


class ManoeuvreStarted(Event, frozen=True):
    """The vehicle has a new target."""

    event_name = "manoeuvre_started"
    text = "{command} started under the {law} law"
    command: str
    law: str


class ManoeuvreDone(Event, frozen=True):
    """A law that plans its manoeuvre has flown the whole plan."""

    event_name = "manoeuvre_done"
    text = "the {law} law has finished its manoeuvre"
    law: str


class SettingChanged(Event, frozen=True):
    """The law, or one of its settings, changed."""

    event_name = "setting_changed"
    text = "{key} is now {value}"
    key: str
    value: str


class AttitudeZeroed(Event, frozen=True):
    """The operator took the present attitude as zero."""

    event_name = "attitude_zeroed"
    text = "attitude zeroed"


class CheckFailed(Event, frozen=True):
    """A safety check failed. Flight is in safe mode, and will not arm until it passes."""

    event_name = "check_failed"
    severity = "fault"
    text = "{check}: {measured}; {remedy}"
    check: str
    measured: str
    remedy: str


class CheckRecovered(Event, frozen=True):
    """A safety check passes again. Leaving safe mode still takes `arm`."""

    event_name = "check_recovered"
    text = "{check} passes again"
    check: str
