"""JSON as people type it, respelt for a model: keys, words, numbers and times."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ValidationError

from turnout.errors import InputError, describe
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader

ModelT = TypeVar("ModelT", bound=BaseModel)

_TIME_ERRORS = ("datetime_from_date_parsing", "datetime_parsing", "timezone_aware")
_WORD_ERRORS = ("literal_error", "bool_parsing")
_NUMBER_ERRORS = ("float_parsing", "int_parsing")
_MOST_ROUNDS = 8
"""A mended key uncovers the keys below it, so each level of nesting takes a round."""
_MOST_SHOWN = 50


def field_name(key: str) -> str:
    """`Next Place` and `nextPlace` are `next_place`."""
    if key.islower() and key.isidentifier():
        return key
    return re.sub(r"[ -]+|(?<=[a-z])(?=[A-Z])", "_", key.strip()).lower()


def read_mended(
    content: dict[str, Any], model: type[ModelT], origin: str
) -> tuple[ModelT, list[str]]:
    """The content as a model, and the unknown fields that were ignored. Raises `InputError`.

    What the model refuses, and what can mean only one thing, is respelt in place. Nothing that it
    accepts is touched, so an id that looks like a date stays an id. Times without an offset are
    read in the content's own `time_zone`.
    """
    for _ in range(_MOST_ROUNDS):
        try:
            return model.model_validate(content, extra="forbid"), []
        except ValidationError as error:
            faults = [(f["type"], f["loc"]) for f in error.errors(include_url=False)]
        found = [(kind, *slot) for kind, path in faults for slot in _locate(content, path)]
        if not [kind for kind, parent, key, _ in found if _mend_one(kind, parent, key)]:
            times = [slot for kind, *slot in found if kind in _TIME_ERRORS]
            _mend_times(times, content.get("time_zone"), origin)
            break
    unknown = (re.sub(r"\[\d+]", "[]", at) for kind, *_, at in found if kind == "extra_forbidden")
    try:
        return model.model_validate(content), list(dict.fromkeys(unknown))
    except ValidationError as error:
        raise InputError(*describe(error, origin)) from None


def _locate(content: Any, path: Sequence[str | int]) -> Iterator[tuple[Any, Any, str]]:
    """The container, key and readable path of a fault. Steps that name a union's arm are none."""
    parent, key, where = None, None, ""
    for number, step in enumerate(path, start=1):
        in_list = isinstance(content, list) and isinstance(step, int)
        if not in_list and not (isinstance(content, dict) and step in content):
            continue
        # An arm may have the name of one of its fields, as a `track` pin has.
        if number == len(path) or isinstance(content[step], dict | list):
            parent, key, content = content, step, content[step]
            where += f"[{step}]" if in_list else f".{step}"
    if parent is not None:
        yield parent, key, where.lstrip(".")


def _mend_one(kind: str, parent: Any, key: Any) -> bool:
    """Whether something changed."""
    if kind == "extra_forbidden":
        if key not in parent or field_name(key) in parent:
            return False
        parent[field_name(key)] = parent.pop(key)
        return True
    value = parent.get(key) if isinstance(parent, dict) else parent[key]
    if not isinstance(value, str):
        return False
    if kind in _WORD_ERRORS:
        parent[key] = value.strip().lower()
    elif kind in _NUMBER_ERRORS:
        with suppress(ValueError):
            parent[key] = NumberReader(usual_mark=None).number(value.strip())
    return bool(parent[key] != value)


def _mend_times(slots: list[list[Any]], zone_name: object, origin: str) -> None:
    try:
        zone = ZoneInfo(str(zone_name or "UTC"))
    except (KeyError, ValueError, OSError):
        return  # The model says what is wrong with it.
    cells = [str(parent[key]).strip() for parent, key, _ in slots]
    times, local = TimeReader.surveying(cells, zone, None), LocalTime(zone)
    problems = []
    for (parent, key, where), cell in zip(slots, cells, strict=True):
        try:
            time = times.moment(cell)
            if not time.tzinfo and not zone_name:
                raise ValueError(f"{cell!r} has no offset; add one (+01:00), or give a time_zone")
            parent[key] = local.instant(time).isoformat()
        except ValueError as error:
            # A JSON file has no [files] table with which to settle an ambiguity.
            cause, _, setting = str(error).partition("; set date_order")
            advice = "; write it as 2026-03-04T14:30:00+01:00" if setting else ""
            problems.append(f"{origin}: {where}: {cause.partition(', or set ')[0]}{advice}")
    if problems:
        more = [f"and {len(problems) - _MOST_SHOWN} more"] if problems[_MOST_SHOWN:] else []
        raise InputError(*problems[:_MOST_SHOWN], *more)
