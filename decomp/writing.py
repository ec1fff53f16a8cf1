"""Files that a stop at any moment leaves either as they were or whole."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from decomp.errors import DecompError, InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to fill, which then takes the place of `path`."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.touch()  # so that a bad path is refused before the work
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def replace_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_bytes(text.encode())


def unwritable(path: Path, error: OSError) -> DecompError:
    """The error to raise for a file that cannot be written. A full disk is no fault of the input."""
    cause = f"{path} cannot be written: {error.strerror or error}."
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return DecompError(f"{cause} Make room, and try again.")
    return InputError(f"{cause} Choose a folder that exists, and that you may write to.")
