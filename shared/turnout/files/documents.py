"""JSON and TOML files as plain data."""

import json
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from turnout.errors import InputError
from turnout.files import limits
from turnout.files.text import read_text

_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
_TOO_DEEP = f"nested deeper than the limit of {limits.NESTING} levels"


def read_json(path: Path | str) -> Any:
    """The content of a JSON file, gzipped or not, in any encoding."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    try:
        return parse_json(text)
    except json.JSONDecodeError as error:
        where = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: {explain_json_error(error)}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_json(text: str) -> Any:
    """Like `json.loads`, but a repeated key, NaN or deep nesting is a `ValueError` too."""
    try:
        return _shallow(_DECODER.decode(text))
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None


def parse_json_sequence(text: str, origin: str) -> Iterator[Any]:
    """JSON values that follow each other, on lines of their own or not."""
    position = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
        try:
            document, position = _DECODER.raw_decode(text, gap.end())
            yield _shallow(document)
        except json.JSONDecodeError as error:
            where = f"{origin}, line {error.lineno}, column {error.colno}"
            raise InputError(f"{where}: {explain_json_error(error)}") from None
        except (ValueError, RecursionError) as error:
            line = text.count("\n", 0, gap.end()) + 1
            cause = _TOO_DEEP if isinstance(error, RecursionError) else error
            raise InputError(f"{origin}, line {line}: {cause}") from None


def explain_json_error(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos : error.pos + 20].strip()
    if not after or error.msg.startswith("Unterminated"):
        cause = "it ends too soon, as if cut short"
    elif after[0] in "]}" and before.endswith(","):
        cause = f"remove the comma before {after[0]}"
    elif after[0] in "/#":
        cause = "JSON has no comments"
    elif after[0] in "'‘’“”":
        cause = 'text needs straight double quotes (")'
    elif after[0].isdigit() and before.endswith(",") and before[-2:-1].isdigit():
        cause = "numbers need a decimal point, and no commas"
    else:
        cause = f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')} at {after!r}"
    return f"not JSON: {cause}"


def read_toml(path: Path | str) -> dict[str, Any]:
    """The content of a TOML file, in any encoding."""
    text = unicodedata.normalize("NFC", read_text(path, limit=limits.SETTINGS_BYTES))
    try:
        content: dict[str, Any] = _shallow(tomllib.loads(text.replace("\xa0", " ")))
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: not TOML: {error}; text needs straight quotes ("), numbers a decimal point'
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return content


def _shallow(document: Any) -> Any:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
        if not level:
            return document
    raise ValueError(_TOO_DEEP)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        owner = f"the object with id {content['id']!r:.60}" if "id" in content else "an object"
        raise ValueError(f"{owner} gives the key {key!r:.60} twice")
    return content


def _not_a_number(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number that JSON allows")


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_constant=_not_a_number)
