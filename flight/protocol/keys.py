"""Key files for CURVE: NAME.key is kept secret, and NAME.pub is handed to the other end."""

import tomllib
from pathlib import Path

import msgspec
import zmq
from zmq.utils import z85

FORMAT_VERSION = 1
SECRET_SUFFIX, PUBLIC_SUFFIX = ".key", ".pub"
_MAX_FILE_BYTES = 4096
_KEY_CHARACTERS = 40


class LinkSetupError(ValueError):
    """An address or key file cannot be used. The message gives the remedy."""


class _KeyFile(msgspec.Struct, frozen=True):
    public_key: str
    secret_key: str | None = None


def new_key_texts() -> dict[str, str]:
    """The text of each file of a new pair, by suffix."""
    public, secret = (key.decode() for key in zmq.curve_keypair())
    shared = f'format_version = {FORMAT_VERSION}\npublic_key = "{public}"\n'
    return {
        SECRET_SUFFIX: f'# SIMSAT link key. Keep it secret.\n{shared}secret_key = "{secret}"\n',
        PUBLIC_SUFFIX: f"# SIMSAT link key. This half may be shared.\n{shared}",
    }


def read_public_key(path: Path) -> bytes:
    """The key in Z85, as ZeroMQ takes it."""
    return _checked(_read(path).public_key, path)


def read_key_pair(path: Path) -> tuple[bytes, bytes]:
    """The public and the secret key, in Z85."""
    stored = _read(path)
    if stored.secret_key is None:
        raise LinkSetupError(f"{path}: this holds no secret key; give the {SECRET_SUFFIX} file")
    public, secret = _checked(stored.public_key, path), _checked(stored.secret_key, path)
    if zmq.curve_public(secret) != public:
        raise _damaged(path)
    return public, secret


def _read(path: Path) -> _KeyFile:
    try:
        if not path.is_file():
            raise LinkSetupError(f"{path}: no such file; check the path, or run `simsat keys`")
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES)
    except OSError as error:
        raise LinkSetupError(f"{path}: {error.strerror}; check the path") from None
    try:
        # The content is ASCII, so this undoes whatever encoding a mailer or editor gave it.
        table = tomllib.loads(
            data.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
        )
        version = table["format_version"]
        if version == FORMAT_VERSION:
            return msgspec.convert(table, _KeyFile)
    except (ValueError, KeyError, RecursionError, msgspec.ValidationError):
        raise _damaged(path) from None
    raise LinkSetupError(f"{path}: key format {version!r} is unknown here; upgrade simsat")


def _checked(key: str, path: Path) -> bytes:
    data = key.encode()
    try:
        if len(data) == _KEY_CHARACTERS and z85.encode(z85.decode(data)) == data:
            return data
    except Exception:  # z85 raises KeyError or struct.error, by the kind of damage
        raise _damaged(path) from None
    raise _damaged(path)


def _damaged(path: Path) -> LinkSetupError:
    return LinkSetupError(f"{path}: this is not a sound key file; make one with `simsat keys`")
