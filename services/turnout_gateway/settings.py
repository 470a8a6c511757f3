"""The gateway's settings, from flags and `TURNOUT_*` variables."""

import ipaddress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, IPvAnyNetwork, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from turnout.contracts.api import Right
from turnout.errors import InputError
from turnout.streaming.settings import load_settings
from turnout_gateway.users import Caller, checked_token, read_users, with_implied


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
    users_file: Path | None = None
    """Named users, with their rights and their own tokens."""
    user_header: str | None = Field(default=None, pattern=r"^[A-Za-z0-9-]{1,100}$")
    """The header in which a trusted proxy names the user whom it has signed in."""
    trusted_proxies: Annotated[list[IPvAnyNetwork], NoDecode] = []
    proxy_rights: Annotated[list[Right], NoDecode] = ["read"]
    """Of a user whom the proxy names and the users file does not."""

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

    @field_validator("allowed_hosts", "trusted_proxies", "proxy_rights", mode="before")
    @classmethod
    def _split(cls, names: str | list[str]) -> list[str]:
        listed = names.split(",") if isinstance(names, str) else names
        return [str(name).strip().lower() for name in listed if str(name).strip()]

    def tokens(self) -> dict[Right, str]:
        """The token of each right that has one. Refuses settings that would be unsafe."""
        roles = (caller for caller in self.callers() if caller.name is None)
        return {caller.rights[-1]: caller.token for caller in roles if caller.token}

    def callers(self) -> list[Caller]:
        """The roles that have a token, and the named users. Refuses what would be unsafe."""
        given: dict[Right, str | None] = {
            "read": _token("READ", self.read_token, self.read_token_file),
            "publish": _token("PUBLISH", self.publish_token, self.publish_token_file),
            "decide": _token("DECIDE", self.decide_token, self.decide_token_file),
        }
        callers = [Caller(with_implied([right]), token=t) for right, t in given.items() if t]
        callers += read_users(self.users_file) if self.users_file else []
        tokens = [caller.token for caller in callers if caller.token]
        if len(set(tokens)) < len(tokens):
            raise InputError("the tokens of roles and users must differ from one another")
        if bool(self.user_header) != bool(self.trusted_proxies):
            raise InputError("set both TURNOUT_USER_HEADER and TURNOUT_TRUSTED_PROXIES, or neither")
        if not self.user_header and (idle := [c.name for c in callers if not c.token]):
            raise InputError(
                f"{self.users_file}: {idle[0]} has no token, and no proxy is trusted to name users"
            )
        if not (tokens or self.user_header or is_loopback(self.host)):
            raise InputError(
                f"the gateway does not listen on {self.host} without a token: set "
                "TURNOUT_DECIDE_TOKEN, TURNOUT_READ_TOKEN or TURNOUT_PUBLISH_TOKEN, or name a "
                "file that holds one in TURNOUT_DECIDE_TOKEN_FILE and so on"
            )
        return callers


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
    return checked_token(token, name)
