"""What a mapping names in a row: a heading as it stands, or else a JMESPath expression."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import jmespath
from jmespath.functions import Functions

from turnout.files.table import column_key

Node = Any
"""Of the tree that JMESPath parses an expression into."""

LONGEST = 1000
_column_key = lru_cache(maxsize=4096)(column_key)
_FAILURES = (ValueError, TypeError, ArithmeticError, LookupError, RecursionError)


class Path:
    """A JMESPath expression. A faulty one raises `ValueError`, and so does a faulty use."""

    def __init__(self, text: str) -> None:
        self.text = text
        try:
            parsed = jmespath.compile(text)
            tree: Node = parsed.parsed
            nodes = list(_nodes(tree))
        except _FAILURES as error:
            raise ValueError(
                f"not a path: {str(error).partition(chr(10))[0].rstrip(':')}"
            ) from None
        for node in nodes:
            if (
                node["type"] == "function_expression"
                and node["value"] not in Functions.FUNCTION_TABLE
            ):
                raise ValueError(f"not a path: there is no function {node['value']}")
        self.fields: list[str] = [node["value"] for node in nodes if node["type"] == "field"]
        self.is_plain = all(node["type"] in ("field", "subexpression") for node in nodes)
        """Whether it is only names with dots between them."""
        self._search = _shortcut(tree) or parsed.search

    def __call__(self, data: Any) -> Any:
        try:
            return self._search(data)
        except _FAILURES as error:
            raise ValueError(f"the path fails here: {error!s:.200}") from None


class Selector:
    """One entry under `[columns]`."""

    def __init__(self, text: str) -> None:
        self.text, self.path, self.fault = text, None, ""
        try:
            self.path = compiled(text)
        except ValueError as error:
            self.fault = str(error)
        self.is_computed = self.path is not None and not self.path.is_plain
        # The constant 'arrival' must not be taken for the heading Arrival.
        self.key = None if self.is_computed and set(text) & set("'`") else column_key(text)

    def value(self, row: dict[str, Any], headings: dict[str, str]) -> Any:
        if self.text in row:
            return row[self.text]
        if self.key in headings:
            return row[headings[self.key]]
        return self.path(row) if self.path else None


@lru_cache(maxsize=512)
def compiled(text: str) -> Path:
    return Path(text)


@lru_cache(maxsize=256)
def headings_by_key(names: tuple[str, ...]) -> dict[str, str]:
    return {_column_key(name): name for name in names}


def is_true(value: Any) -> bool:
    """As JMESPath has it, where 0 is true."""
    return not (value is None or value is False or value in ("", [], {}))


def _nodes(node: Node) -> Iterator[Node]:
    yield node
    for child in node["children"]:
        if isinstance(child, dict):
            yield from _nodes(child)


def _shortcut(node: Node) -> Callable[[Any], Any] | None:
    """`a.b || c` as a plain function, since the library's interpreter takes ten times as long."""
    if node["type"] == "field":
        name = node["value"]
        return lambda data: data.get(name) if isinstance(data, dict) else None
    if node["type"] not in ("subexpression", "or_expression"):
        return None
    parts = [part for child in node["children"] if (part := _shortcut(child))]
    if len(parts) < len(node["children"]):
        return None

    def in_turn(data: Any) -> Any:
        for part in parts:
            data = part(data)
        return data

    def either(data: Any) -> Any:
        return value if is_true(value := parts[0](data)) else parts[1](data)

    return in_turn if node["type"] == "subexpression" else either
