"""A TOML file of settings as a model."""

from pathlib import Path
from typing import Any, Literal, TypeVar, get_origin

from pydantic import BaseModel, ValidationError

from turnout.errors import InputError, describe
from turnout.files.documents import read_toml
from turnout.files.findings import Findings, suggestion
from turnout.files.table import column_key

SettingsT = TypeVar("SettingsT", bound=BaseModel)


def read_settings(path: Path, model: type[SettingsT], findings: Findings) -> SettingsT:
    """The settings in a file, whatever the letter case of their keys.

    A bad setting goes to `findings` and takes its default, so that the files that it governs can
    still be checked. `InputError` is raised if it has none.
    """
    content: dict[str, Any] = {}
    with findings.collecting():
        content = _known_keys(read_toml(path), model, str(path), "", findings)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        if content or not findings.errors:
            with findings.collecting():
                raise InputError(*describe(error, str(path))) from None
        faulty = {finding["loc"][0] for finding in error.errors() if finding["loc"]}
    try:
        return model.model_validate({key: content[key] for key in content.keys() - faulty})
    except ValidationError:
        raise InputError(*findings.errors) from None


def _known_keys(
    content: dict[str, Any], model: type[BaseModel], origin: str, table: str, findings: Findings
) -> dict[str, Any]:
    names = {column_key(name): name for name in model.model_fields}
    known = {}
    for key, value in content.items():
        name = names.get(column_key(key))
        if name is None or name in known:
            cause = "given twice" if name else f"not a setting{suggestion(key, names.values())}"
            findings.error(origin, 0, "", f"{table}{key}: {cause}")
            continue
        kind = model.model_fields[name].annotation
        if isinstance(value, dict) and isinstance(kind, type) and issubclass(kind, BaseModel):
            value = _known_keys(value, kind, origin, f"{table}{name}.", findings)
        elif isinstance(value, str):
            value = value.strip().casefold() if get_origin(kind) is Literal else value.strip()
        known[name] = value
    return known
