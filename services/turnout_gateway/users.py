"""Who may use the gateway, and by what name they are logged."""

import hmac
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, SecretStr, ValidationError

from turnout.contracts.api import Right
from turnout.contracts.base import Model
from turnout.errors import InputError
from turnout.files import read_toml

LONGEST_NAME = 100
_SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class Caller:
    rights: tuple[Right, ...]
    name: str | None = None
    """None for one who holds a role's token, or needs none."""
    token: str | None = field(default=None, repr=False)

    def holds(self, token: str) -> bool:
        return self.token is not None and hmac.compare_digest(token.encode(), self.token.encode())


class _User(Model):
    model_config = ConfigDict(extra="forbid")

    rights: Annotated[list[Right], Field(min_length=1)]
    token: SecretStr | None = None


class _UsersFile(Model):
    model_config = ConfigDict(extra="forbid")

    format_version: Literal[1] = 1
    users: Annotated[dict[str, _User], Field(min_length=1)]


def with_implied(rights: list[Right]) -> tuple[Right, ...]:
    """Whoever decides also reads."""
    implied: list[Right] = ["read"] if "decide" in rights else []
    return tuple(dict.fromkeys([*implied, *rights]))


def is_name(name: str) -> bool:
    return 0 < len(name) <= LONGEST_NAME and name.isprintable() and name == name.strip()


def checked_token(token: str, origin: str) -> str:
    if len(token) < _SHORTEST_TOKEN or not all("!" <= character <= "~" for character in token):
        raise InputError(
            f"{origin}: a token is at least {_SHORTEST_TOKEN} ASCII characters without spaces; "
            "`openssl rand -hex 24` makes one"
        )
    return token


def read_users(path: Path) -> list[Caller]:
    try:
        users = _UsersFile.model_validate(read_toml(path)).users
    except ValidationError as error:
        # Not `describe`, which quotes the values: one of them may be a token.
        raise InputError(
            *(f"{path}: {'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        ) from None
    callers = []
    for name, user in users.items():
        if not is_name(name):
            raise InputError(
                f"{path}: users.{name!r:.120}: a name is one line of 1 to {LONGEST_NAME} "
                "characters, with no space at either end"
            )
        token = None if user.token is None else user.token.get_secret_value().strip()
        token = None if token is None else checked_token(token, f"{path}: users.{name}.token")
        callers.append(Caller(with_implied(user.rights), name, token))
    return callers
