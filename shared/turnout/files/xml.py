"""XML as plain data. A document with a DTD is refused, so no entity is expanded or fetched."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from turnout.errors import InputError
from turnout.files import limits

TEXT = "#text"
"""The key of the text of an element that also has attributes or children."""

_DECLARATION = re.compile(r"<\?xml\s[^<>]*>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^<>]*encoding=["']((?!utf)[\w-]{1,30})["']""", re.I)
_MOST_SHOWN = 10


def declared_encoding(data: bytes) -> str | None:
    """The code page that an XML declaration names, if Python knows it."""
    if match := _ENCODING.match(data):
        try:
            b"a".decode(match[1].decode(), errors="replace")
        except (LookupError, ValueError):
            return None
        return match[1].decode()
    return None


class Schema:
    """An XML Schema in a file, with the files beside it that it includes."""

    def __init__(self, path: Path) -> None:
        try:
            self._schema = etree.XMLSchema(etree.parse(str(path), _parser()))
        except (OSError, etree.LxmlError) as error:
            raise InputError(f"{path}: not an XML Schema that can be used: {error}") from None

    def check(self, root: etree._Element, origin: str) -> None:
        if not self._schema.validate(root):
            log: Any = self._schema.error_log
            raise InputError(
                *(
                    f"{origin}, line {error.line}: against the schema: "
                    + re.sub(r"\{http[^{}]*\}", "", error.message)[:400]
                    for error in list(log)[:_MOST_SHOWN]
                )
            )


def parse_xml(text: str, origin: str, schema: Schema | None = None) -> Iterator[dict[str, Any]]:
    """Each document as `{root: content}`. Several may follow each other, each with its `<?xml`.

    Attributes and children go by their names without a namespace; a repeated child is a list.
    """
    if len(text) > limits.XML_BYTES:
        raise InputError(f"{origin}: longer than the limit of {limits.XML_BYTES >> 20} MiB of XML")
    parts = [part for part in _DECLARATION.split(text) if part.strip()]
    for number, part in enumerate(parts, start=1):
        where = f"{origin}, document {number}" if len(parts) > 1 else origin
        if "<!DOCTYPE" in part:
            raise InputError(f"{where}: XML with a DOCTYPE or entities is not read; remove them")
        try:
            root = etree.fromstring(part.encode(), _parser())
        except etree.XMLSyntaxError as error:
            raise InputError(f"{where}: not XML: {error.msg}") from None
        if schema:
            schema.check(root, where)
        yield {_local(root.tag): _content(root, where, limits.NESTING)}


def children(element: Any, *names: str) -> list[Any]:
    """The elements at the end of a path of names: none, one or several."""
    found = [element]
    for name in names:
        values = [
            value for e in found if isinstance(e, dict) and (value := e.get(name)) is not None
        ]
        found = [item for v in values for item in (v if isinstance(v, list) else [v])]
    return found


def _parser() -> etree.XMLParser:
    return etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )


def _content(element: etree._Element, origin: str, levels: int) -> Any:
    if not levels:
        raise InputError(f"{origin}: nested deeper than the limit of {limits.NESTING} levels")
    text = (element.text or "").strip()
    if not len(element) and not element.attrib:
        return text or None
    content: dict[str, Any] = {_local(str(name)): value for name, value in element.items()}
    for child in element:
        name, value = _local(child.tag), _content(child, origin, levels - 1)
        if name not in content:
            content[name] = value
        elif isinstance(content[name], list):
            content[name].append(value)
        else:
            content[name] = [content[name], value]
    if text:
        content[TEXT] = text
    return content


def _local(name: str) -> str:
    return name.rpartition("}")[2]
