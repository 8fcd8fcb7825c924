"""Reading and writing whole files."""

import os
from pathlib import Path

from ..errors import InputError, NotFound, did_you_mean
from .documents import parse_document
from .encoding import decode
from .limits import MAX_BYTES, check_bytes
from .messages import in_file

_MAX_SIBLINGS = 2000

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    with in_file(path):
        try:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
        except FileNotFoundError as error:
            raise NotFound(f"no such file{did_you_mean(Path(path).name, sibling_files(path))}") from error
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from error
        check_bytes(len(data), "a file")
        if not data.strip():
            raise InputError("the file is empty")
        return data


def sibling_files(path: PathLike) -> list[str]:
    """The files beside a path that have its extension, to suggest for a mistyped name."""
    file = Path(path)
    try:
        return [name for name in os.listdir(file.parent)[:_MAX_SIBLINGS] if Path(name).suffix == file.suffix]
    except (OSError, ValueError):
        return []


def read_text(path: PathLike) -> str:
    """The text of a file in any usual encoding."""
    data = read_bytes(path)
    with in_file(path):
        return decode(data)


def read_document(path: PathLike) -> object:
    """A JSON or YAML file as lists, scalars and mappings with text keys (`LineDict`).

    YAML scalars such as NO and 01 stay text; read them with `parse.name`, `number` and `boolean`.
    """
    text = read_text(path)
    with in_file(path):
        return parse_document(text)


def write_file(path: PathLike, content: str | bytes) -> None:
    """Replace a file all at once, so that a failure leaves the old one."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)
            return
        target = target.resolve()
        temporary = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            temporary.write_bytes(data)
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
