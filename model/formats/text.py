"""Reading and writing whole files, and parsing JSON and YAML, within stated limits."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError, NotFound, did_you_mean
from .encoding import decode
from .values import Item, in_file, shown

MAX_BYTES = 64 * 2**20
MAX_YAML_BYTES = 8 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 2_000_000

PathLike = str | os.PathLike[str]

_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]', re.DOTALL)
_JSON_START = re.compile(r'\s*(/[/*]|\{\s*["}/]|\[\s*[]["{])')
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
_REAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


class _Written(float):
    """A YAML number that gives back its own spelling, in case it is a name such as 1.10."""

    text = ""

    def __str__(self) -> str:
        return self.text


def too_deep(line: int) -> InputError:
    return InputError(f"line {line}: nested more than {MAX_DEPTH} levels deep")


def too_large(limit: int = MAX_BYTES, what: str = "a file") -> InputError:
    return InputError(f"larger than {limit // 2**20} MiB, the limit for {what}")


def read_bytes(path: PathLike) -> bytes:
    with in_file(path):
        try:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
        except FileNotFoundError as error:
            raise NotFound(f"no such file{did_you_mean(Path(path).name, neighbours(path))}") from error
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from error
        if len(data) > MAX_BYTES:
            raise too_large()
        if not data.strip():
            raise InputError("the file is empty")
        return data


def neighbours(path: PathLike) -> list[str]:
    """The files beside a path that have its extension, to suggest for a mistyped name."""
    try:
        return [
            name for name in os.listdir(Path(path).parent)[:2000] if Path(name).suffix == Path(path).suffix
        ]
    except (OSError, ValueError):
        return []


def read_text(path: PathLike) -> str:
    """The text of a file in any usual encoding."""
    data = read_bytes(path)
    with in_file(path):
        return decode(data)


def read_document(path: PathLike) -> object:
    """A JSON or YAML file as lists, scalars and mappings with text keys (`values.Item`).

    YAML scalars such as NO and 01 stay text; read them with `values.name`, `number` and `flag`.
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
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def parse_document(text: str) -> object:
    return parse_json(text) if _JSON_START.match(text) else parse_yaml(text)


def parse_json(text: str) -> object:
    lines = iter(_object_lines(text))

    def item(pairs: list[tuple[str, Any]]) -> Item:
        made = Item(pairs)
        made.line = next(lines)
        if len(made) < len(pairs):
            seen = Item()
            for key, _ in pairs:
                _put(seen, key, None, made.line)
        return made

    try:
        return json.loads(text, object_pairs_hook=item)
    except json.JSONDecodeError as error:
        cause, rest = error.msg, text[error.pos : error.pos + 2]
        if rest in ("//", "/*"):
            cause = "it cannot hold comments"
        elif rest[:1] in ("}", "]") and text[: error.pos].rstrip().endswith(","):
            cause = f"remove the comma before {rest[0]}"
        raise InputError(f"line {error.lineno}: not valid JSON: {cause} (column {error.colno})") from error
    except ValueError as error:
        raise InputError("not valid JSON: a number has too many digits") from error


def _object_lines(text: str) -> list[int]:
    """The first line of each JSON object, in the order in which the objects end. Checks the limits."""
    lines: list[int] = []
    opened: list[int] = []
    line, place, count = 1, 0, 0
    for token in _JSON_TOKEN.finditer(text):
        mark = token[0]
        if mark in ("{", "["):
            line += text.count("\n", place, token.start())
            place = token.start()
            opened.append(line)
            count += 1
            if len(opened) > MAX_DEPTH:
                raise too_deep(line)
            if count > MAX_VALUES:
                raise InputError(f"line {line}: more than {MAX_VALUES:,} lists and mappings")
        elif mark in ("}", "]") and opened:
            start = opened.pop()
            if mark == "}":
                lines.append(start)
    return lines


def _put(item: Item, key: str, value: object, line: int) -> None:
    if key in item:
        raise InputError(f"line {line}: key {shown(key)} is repeated")
    item[key] = value


def parse_yaml(text: str) -> object:
    import yaml

    if len(text) > MAX_YAML_BYTES:
        raise too_large(MAX_YAML_BYTES, "YAML (JSON may be larger)")
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _YamlBuilder(events).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        content = "".join(text.split("\n")[max(line - 2, 0) : line])
        odd = [name for mark, name in (("\t", "a tab"), ("\xa0", "a non-breaking space")) if mark in content]
        hint = f"; use spaces in place of {odd[0]}" if odd else ""
        raise InputError(f"line {line}: not valid YAML: {error.problem}{hint}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from error


class _YamlBuilder:
    """Builds values from the parser's events, so that limits hold before anything is expanded."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[object, int]] = {}
        self.count = 0

    def document(self) -> object:
        documents = [
            self.value(next(self.events), 1)
            for event in self.events
            if type(event).__name__ == "DocumentStartEvent"
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise InputError(f"it holds {len(documents)} YAML documents, and must hold one")
        return documents[0] if documents else None

    def until(self, end: str) -> Iterator[Any]:
        while type(event := next(self.events)).__name__ != end:
            yield event

    def value(self, event: Any, depth: int) -> object:
        kind, line, before = type(event).__name__, event.start_mark.line + 1, self.count
        if depth > MAX_DEPTH:
            raise too_deep(line)
        made: object
        size = 1
        if kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise InputError(f"line {line}: unknown alias {shown(event.anchor)}")
            made, size = self.anchors[event.anchor]
        elif event.tag and not re.fullmatch(
            r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", event.tag
        ):
            raise InputError(f"line {line}: the YAML tag {shown(event.tag)} is not supported")
        elif kind == "ScalarEvent":
            made = event.value if event.style or (event.tag or "").endswith("str") else _scalar(event.value)
        elif kind == "SequenceStartEvent":
            made = [self.value(inner, depth + 1) for inner in self.until("SequenceEndEvent")]
        else:
            made = self.mapping(line, depth)
        self.count += size
        if self.count > MAX_VALUES:
            raise InputError(f"line {line}: more than {MAX_VALUES:,} values, with aliases expanded")
        if event.anchor and kind != "AliasEvent":
            self.anchors[event.anchor] = (made, self.count - before)
        return made

    def mapping(self, line: int, depth: int) -> Item:
        item = Item()
        item.line = line
        for key in self.until("MappingEndEvent"):
            if type(key).__name__ != "ScalarEvent":
                raise InputError(f"line {key.start_mark.line + 1}: a key must be plain text")
            _put(item, key.value, self.value(next(self.events), depth + 1), key.start_mark.line + 1)
        merged = item.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, Item):
                raise InputError(f"line {line}: << must merge a mapping")
            item.update({key: value for key, value in defaults.items() if key not in item})
        return item


def _scalar(text: str) -> object:
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        real = _Written(text)
        real.text = text
        return real
    return text
