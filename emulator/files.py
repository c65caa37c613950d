"""Writing a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from .errors import InputError


def file_error(path: str | os.PathLike[str], action: str, error: OSError) -> InputError:
    return InputError(f"{path}: cannot {action}: {(error.strerror or str(error)).lower()}")


@contextmanager
def replacing(path: str | os.PathLike[str], *, binary: bool = False) -> Iterator[IO[Any]]:
    """Write beside `path`, and move the result into place if the block ends well."""
    target = Path(path)
    in_place = target.exists() and not target.is_file()  # a pipe or a terminal cannot be replaced
    if not in_place:
        target = target.resolve()
    draft = target if in_place else target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        if not in_place:
            target.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("wb") if binary else draft.open("w", encoding="utf-8", newline="\n")
    except OSError as error:
        raise file_error(path, "write", error) from None
    try:
        yield file
        try:
            file.close()
            if not in_place:
                draft.replace(target)
        except OSError as error:
            raise file_error(path, "write", error) from None
    finally:
        with suppress(OSError):
            file.close()
        if not in_place:
            draft.unlink(missing_ok=True)
