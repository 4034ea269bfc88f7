"""The one place that touches nidaqmx's private gRPC messages, which any release may change."""

from importlib import import_module, metadata
from typing import Any

_NEWEST_TESTED = "1.7.0"


def stubs_have_changed(error: Exception) -> str:
    return (
        f"the emulated DAQ cannot use the gRPC stubs of nidaqmx {metadata.version('nidaqmx')} "
        f"({str(error).partition(chr(10))[0]}); "
        f'run `pip install "nidaqmx[grpc]=={_NEWEST_TESTED}"`. --hal real does not need them'
    )


def message_types(call: str) -> tuple[Any, Any]:
    """A call's request and response. Without them the emulators' process ends, saying why."""
    try:
        import_module("nidaqmx._grpc_interpreter")  # which flight's end will need
        stubs = import_module("nidaqmx._stubs.nidaqmx_pb2")
        return getattr(stubs, f"{call}Request"), getattr(stubs, f"{call}Response")
    except Exception as error:  # protobuf has errors of its own for a version that does not fit
        raise SystemExit(stubs_have_changed(error)) from None
