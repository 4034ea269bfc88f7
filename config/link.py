"""Settings of the link to the ground."""

import ipaddress
from typing import Annotated, Literal

from config.errors import SettingsError
from config.schema import Section, about


class Link(Section, frozen=True):
    host: Annotated[
        str, about("IPv4 address to listen on, or 0.0.0.0 for all. Any but loopback needs keys.")
    ] = "127.0.0.1"
    port: Annotated[int, about("The link's one port. 0 takes any free one.", ge=0, le=65535)] = 5750
    key_file: Annotated[
        str | None, about("Flight's .key file, from `simsat keys`. It turns on encryption.")
    ] = None
    allowed_keys: Annotated[
        tuple[str, ...], about("The .pub files of the clients that may connect.")
    ] = ()
    heartbeat_timeout_s: Annotated[
        float, about("Wall time for which the operator may be silent.", ge=0.1, le=60)
    ] = 2.0
    on_heartbeat_loss: Annotated[
        Literal["park", "abort", "stop"],
        about(
            "The command given when the operator is lost while controlling. "
            "A refused `park`, or a loss while merely armed, brings `abort`."
        ),
    ] = "park"

    def __post_init__(self) -> None:
        try:
            loopback = ipaddress.IPv4Address(self.host).is_loopback
        except ValueError:
            raise SettingsError("host", "give an IPv4 address, such as 127.0.0.1") from None
        if self.key_file is None and (self.allowed_keys or not loopback):
            needs = "link.allowed_keys" if loopback else f"listening on {self.host}"
            raise SettingsError("key_file", f"missing; {needs} needs it, so run `simsat keys`")
        if self.key_file is not None and not self.allowed_keys:
            raise SettingsError("allowed_keys", "empty; list the .pub file of each client")
