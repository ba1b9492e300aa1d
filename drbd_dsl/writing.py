"""Writing a file whole or not at all."""

import os
from pathlib import Path

from drbd_dsl.errors import KindError, ModelError


def write_file(path: str, text: str | bytes, *, overwrite: bool) -> None:
    """Write beside the target and then rename, so that a failure leaves what was there."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".drbd-{os.urandom(6).hex()}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise ModelError(f"{path} is not an ordinary file; give the name of a file")
        if target.exists() and not overwrite:
            raise ModelError(f"{path} exists; choose another name, or replace it with overwrite=True")
        try:
            draft.write_bytes(text.encode() if isinstance(text, str) else text)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise ModelError(f"{path} can't be written: {getattr(error, 'strerror', None) or error}") from None


def path_name(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise KindError(f"the path is {path!r:.60}; give a string or a Path")
    return os.fsdecode(path)
