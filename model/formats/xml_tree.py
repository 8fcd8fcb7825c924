"""XML as a small tree that knows the line of each element. Entities are refused, not expanded."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from .limits import check_depth, check_values


@dataclass(slots=True)
class Element:
    """`tag` has no namespace."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def find_all(self, tag: str) -> list["Element"]:
        """The children of this tag."""
        return [child for child in self.children if child.tag == tag]

    def descendants(self, tag: str) -> Iterator["Element"]:
        """The elements of this tag at any depth, in file order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.descendants(tag)

    def unread(self, read: Collection[str]) -> Iterator[str]:
        """The attributes and elements at any depth that are not among those `read`, as `tag@name` and `tag`."""
        for name in self.attributes:
            # Those with a namespace are about the XML, as a schema's location is.
            if f"{self.tag}@{name}" not in read and self.get(name) and not name.startswith("{"):
                yield f"{self.tag}@{name}"
        for child in self.children:
            if child.tag in read:
                yield from child.unread(read)
            elif child.children or child.attributes or child.text:
                yield child.tag

    def text_of(self, tag: str) -> str:
        return next((element.text for element in self.descendants(tag)), "")


class _TreeBuilder:
    def __init__(self) -> None:
        self.unclosed: list[tuple[Element, list[str]]] = [(Element("", {}, 0), [])]
        self.count = 0
        self.expat: Any = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition("}")[2], attributes, self.expat.CurrentLineNumber)
        self.count += 1
        check_depth(len(self.unclosed), element.line)
        check_values(self.count, element.line, "elements")
        self.unclosed[-1][0].children.append(element)
        self.unclosed.append((element, []))

    def data(self, text: str) -> None:
        self.unclosed[-1][1].append(text)

    def end(self, tag: str) -> None:
        element, pieces = self.unclosed.pop()
        element.text = "".join(pieces).strip()

    def close(self) -> Element:
        return self.unclosed[0][0].children[0]


def parse_xml(text: str) -> Element:
    from pyexpat import ErrorString

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    builder: Any = _TreeBuilder()
    parser: Any = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    # The declaration must come first. Blank lines before it move behind it, to keep line numbers.
    body = text.lstrip()
    if body.startswith("<?xml"):
        text = body.replace("?>", "?>" + "\n" * text.count("\n", 0, len(text) - len(body)), 1)
    try:
        parser.feed(text)
        root: Element = parser.close()
    except ParseError as error:
        raise InputError(f"line {error.position[0]}: not valid XML: {ErrorString(error.code)}") from error
    except DefusedXmlException as error:
        line = builder.expat.CurrentLineNumber
        raise InputError(f"line {line}: XML entities are not expanded; remove the <!ENTITY> lines") from error
    except ValueError as error:
        raise InputError(f"not valid XML: {error}") from error
    return root
