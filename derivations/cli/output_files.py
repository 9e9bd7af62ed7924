"""Output files, which are written whole or not at all."""

import os
from pathlib import Path

from closedform.errors import ExactqError, InputError


def require_writable(path: Path) -> None:
    """So that a long run does not end in this mistake."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"cannot write {str(path)!r}: {'it is a folder' if path.is_dir() else 'there is no such folder'}"
        )
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {str(path)!r}: permission denied")


def write_whole(path: Path, content: str | bytes) -> None:
    target = path.resolve()
    # A device or a pipe must be written to, not replaced.
    draft = path if path.exists() and not path.is_file() else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        if isinstance(content, bytes):
            draft.write_bytes(content)
        else:
            draft.write_text(content, "utf-8", errors="replace")
        if draft != path:
            draft.replace(target)
    except OSError as error:
        raise ExactqError(f"cannot write {str(path)!r}: {error.strerror}") from None
    finally:
        if draft != path:
            draft.unlink(missing_ok=True)
