"""Parsing JSON and YAML within the limits, into mappings that know their line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from .limits import MAX_YAML_BYTES, check_bytes, check_depth, check_values
from .messages import LineDict, quoted

# A bracket, or all the text up to the next one that is outside a string.
_JSON_TOKEN = re.compile(r'[][{}]|(?:"(?:[^"\\]++|\\.)*+"?|[^][{}"]++)++', re.DOTALL)
_JSON_START = re.compile(r'\s*(/[/*]|\{\s*["}/]|\[\s*[]["{])')
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,30}")
_REAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_PLAIN_TAG = re.compile(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)")
_CONSTANTS = {"true": True, "false": False, "null": None, "~": None, "": None}


class _SpeltFloat(float):
    """A YAML number that gives back its own spelling, in case it is a name such as 1.10."""

    text = ""

    def __str__(self) -> str:
        return self.text


def parse_document(text: str) -> object:
    return parse_json(text) if _JSON_START.match(text) else parse_yaml(text)


def parse_json(text: str) -> object:
    lines = iter(_object_lines(text))

    def mapping(pairs: list[tuple[str, Any]]) -> LineDict:
        item = LineDict(next(lines), pairs)
        if len(item) < len(pairs):
            seen = LineDict(item.line)
            for key, value in pairs:
                _put_once(seen, key, value, item.line)
        return item

    try:
        return json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        cause, rest = error.msg, text[error.pos : error.pos + 2]
        if rest in ("//", "/*"):
            cause = "it cannot hold comments"
        elif rest[:1] in ("}", "]") and text[: error.pos].rstrip().endswith(","):
            cause = f"remove the comma before {rest[0]}"
        raise InputError(f"line {error.lineno}: not valid JSON: {cause} (column {error.colno})") from error
    except ValueError as error:
        raise InputError("not valid JSON: a number has too many digits") from error


def numbered_tokens(pattern: re.Pattern[str], text: str) -> Iterator[tuple[int, str]]:
    """Each match of a pattern, after the line on which it starts."""
    line, offset = 1, 0
    for token in pattern.finditer(text):
        line += text.count("\n", offset, token.start())
        offset = token.start()
        yield line, token[0]


def _object_lines(text: str) -> list[int]:
    """The first line of each JSON object, in the order in which the objects end. Checks the limits."""
    lines: list[int] = []
    unclosed: list[int] = []
    count = 0
    for line, token in numbered_tokens(_JSON_TOKEN, text):
        if token in ("{", "["):
            unclosed.append(line)
            count += 1
            check_depth(len(unclosed), line)
            check_values(count, line, "lists and mappings")
        elif token in ("}", "]") and unclosed:
            start = unclosed.pop()
            if token == "}":
                lines.append(start)
    return lines


def _put_once(item: LineDict, key: str, value: object, line: int) -> None:
    if key in item:
        raise InputError(f"line {line}: key {quoted(key)} is repeated")
    item[key] = value


def parse_yaml(text: str) -> object:
    import yaml

    check_bytes(len(text), "YAML (JSON may be larger)", MAX_YAML_BYTES)
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _YamlBuilder(events).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        content = "".join(text.split("\n")[max(line - 2, 0) : line])
        suspect = "a tab" if "\t" in content else "a non-breaking space" if "\xa0" in content else ""
        hint = suspect and f"; use spaces in place of {suspect}"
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

    def events_until(self, end: str) -> Iterator[Any]:
        while type(event := next(self.events)).__name__ != end:
            yield event

    def value(self, event: Any, depth: int) -> object:
        kind, line, count_before = type(event).__name__, event.start_mark.line + 1, self.count
        check_depth(depth, line)
        result: object
        size = 1
        if kind == "AliasEvent":
            if event.anchor not in self.anchors:
                raise InputError(f"line {line}: unknown alias {quoted(event.anchor)}")
            result, size = self.anchors[event.anchor]
        elif event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise InputError(f"line {line}: the YAML tag {quoted(event.tag)} is not supported")
        elif kind == "ScalarEvent":
            result = event.value if event.style or (event.tag or "").endswith("str") else _scalar(event.value)
        elif kind == "SequenceStartEvent":
            result = [self.value(inner, depth + 1) for inner in self.events_until("SequenceEndEvent")]
        else:
            result = self.mapping(line, depth)
        self.count += size
        check_values(self.count, line, "values, with aliases expanded")
        if event.anchor and kind != "AliasEvent":
            self.anchors[event.anchor] = (result, self.count - count_before)
        return result

    def mapping(self, line: int, depth: int) -> LineDict:
        item = LineDict(line)
        for key in self.events_until("MappingEndEvent"):
            if type(key).__name__ != "ScalarEvent":
                raise InputError(f"line {key.start_mark.line + 1}: a key must be plain text")
            _put_once(item, key.value, self.value(next(self.events), depth + 1), key.start_mark.line + 1)
        merged = item.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, LineDict):
                raise InputError(f"line {line}: << must merge a mapping")
            item.update({key: value for key, value in defaults.items() if key not in item})
        return item


def _scalar(text: str) -> object:
    if text in _CONSTANTS:
        return _CONSTANTS[text]
    if INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        real = _SpeltFloat(text)
        real.text = text
        return real
    return text
