"""The gateway's settings, from flags and `TURNOUT_*` variables."""

import ipaddress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from turnout.contracts.api import Right
from turnout.errors import InputError
from turnout.streaming.settings import load_settings

_SHORTEST_TOKEN = 16


class GatewaySettings(BaseSettings):
    """Where the gateway listens, whom it admits, and how much it takes and keeps."""

    model_config = SettingsConfigDict(env_prefix="TURNOUT_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8080, ge=0, le=65535)
    allowed_hosts: Annotated[list[str], NoDecode] = []
    """Names under which browsers reach the gateway, beside loopback's."""

    read_token: SecretStr | None = None
    read_token_file: Path | None = None
    publish_token: SecretStr | None = None
    publish_token_file: Path | None = None
    decide_token: SecretStr | None = None
    decide_token_file: Path | None = None

    max_body_bytes: int = Field(default=32 * 2**20, ge=1)
    max_requests_per_s: float = Field(default=200, gt=0)
    """For each client address, which may also spend five seconds' worth at once."""
    max_streams: int = Field(default=200, ge=1)
    kept_plans: int = Field(default=500, ge=1)
    kept_plan_bytes: int = Field(default=128 * 2**20, ge=1)
    """Of compressed problems and plans."""

    @classmethod
    def load(cls, **flags: Any) -> Self:
        return load_settings(cls, **flags)

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split(cls, names: str | list[str]) -> list[str]:
        listed = names.split(",") if isinstance(names, str) else names
        return [name.strip().lower() for name in listed if name.strip()]

    def tokens(self) -> dict[Right, str]:
        """The token of each right that has one. Refuses settings that would be unsafe."""
        given: dict[Right, str | None] = {
            "read": _token("READ", self.read_token, self.read_token_file),
            "publish": _token("PUBLISH", self.publish_token, self.publish_token_file),
            "decide": _token("DECIDE", self.decide_token, self.decide_token_file),
        }
        tokens = {right: token for right, token in given.items() if token}
        if len(set(tokens.values())) < len(tokens):
            raise InputError("the read, publish and decide tokens must differ from one another")
        if not tokens and not is_loopback(self.host):
            raise InputError(
                f"the gateway does not listen on {self.host} without a token: set "
                "TURNOUT_DECIDE_TOKEN, TURNOUT_READ_TOKEN or TURNOUT_PUBLISH_TOKEN, or name a "
                "file that holds one in TURNOUT_DECIDE_TOKEN_FILE and so on"
            )
        return tokens


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _token(right: str, secret: SecretStr | None, file: Path | None) -> str | None:
    name = f"TURNOUT_{right}_TOKEN"
    if secret and file:
        raise InputError(f"set {name} or {name}_FILE, not both")
    if secret:
        token = secret.get_secret_value().strip()
    elif file:
        name += "_FILE"
        try:
            token = file.read_text(encoding="utf-8-sig", errors="replace").strip()
        except OSError as error:
            raise InputError(f"{name}: cannot read {file}: {error.strerror}") from None
    else:
        return None
    if len(token) < _SHORTEST_TOKEN or not all("!" <= character <= "~" for character in token):
        raise InputError(
            f"{name}: a token is at least {_SHORTEST_TOKEN} ASCII characters without spaces; "
            "`openssl rand -hex 24` makes one"
        )
    return token
