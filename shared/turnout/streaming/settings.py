"""How to reach Kafka, from `TURNOUT_*` variables."""

import ssl
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from turnout.contracts.topics import Topic
from turnout.errors import InputError

SettingsT = TypeVar("SettingsT", bound=BaseSettings)


def load_settings(settings: type[SettingsT], **flags: Any) -> SettingsT:
    """The environment's settings, overridden by those flags that are not None."""
    given = {name: value for name, value in flags.items() if value is not None}

    def source(name: str) -> str:
        return f"--{name.replace('_', '-')}: " if name in given else f"TURNOUT_{name.upper()}: "

    try:
        return settings(**given)
    except ValidationError as error:
        # Not `describe`, which quotes the values: one of them may be a password.
        raise InputError(
            *(
                "".join(source(str(name)) for name in finding["loc"][:1])
                + finding["msg"].removeprefix("Value error, ")
                for finding in error.errors()
            )
        ) from None


class KafkaSettings(BaseSettings):
    """Each field is read from the variable of its name: `broker` from `TURNOUT_BROKER`."""

    model_config = SettingsConfigDict(
        env_prefix="TURNOUT_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    broker: str | None = None
    """`HOST:PORT`, or several with commas between them."""
    topic_prefix: str = Field(default="", pattern=r"^[A-Za-z0-9._-]{0,100}$")
    """Goes before every topic and consumer group, so that several railways can share a cluster."""
    partitions: int | None = Field(default=None, ge=1, le=1000)
    """For new topics whose readers share the work. Without it, each topic's own default."""
    replication: int | None = Field(default=None, ge=1, le=20)
    """For new topics. Without it, 3, or as many as the cluster has brokers, up or down."""
    compression: Literal["zstd", "gzip", "lz4", "none"] = "zstd"
    session_timeout_s: float = Field(default=10, ge=1, le=300)
    """How long a dead replica keeps its partitions from the others."""
    request_timeout_s: float = Field(default=6, ge=1, le=300)
    """After how long without an answer a client gives a broker up, and looks for another."""

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    tls_ca_file: Path | None = None
    """Without it, the system's certificate authorities."""
    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    tls_key_password: SecretStr | None = None
    tls_key_password_file: Path | None = None
    sasl_mechanism: Literal["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN", "OAUTHBEARER"] = (
        "SCRAM-SHA-512"
    )
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    sasl_password_file: Path | None = None
    sasl_token_url: str | None = Field(default=None, pattern=r"^https?://")
    """For OAUTHBEARER. Without it, the password is itself the token."""
    sasl_token_scope: str | None = None
    sasl_extensions: str = Field(default="", pattern=r"^([A-Za-z]+=[^,]+(,[A-Za-z]+=[^,]+)*)?$")

    @classmethod
    def load(cls, **flags: Any) -> Self:
        return load_settings(cls, **flags)

    @field_validator("security_protocol", "sasl_mechanism", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.strip().upper() if isinstance(value, str) else value

    @field_validator("broker")
    @classmethod
    def _hosts_and_ports(cls, broker: str | None) -> str | None:
        if broker is None:
            return None
        addresses = [address.strip() for address in broker.split(",")]
        for address in addresses:
            host, _, port = address.rpartition(":")
            if not host or set(host) & set("/@ ") or not port.isdecimal() or int(port) > 65535:
                raise ValueError("write the broker as HOST:PORT, such as localhost:9092")
        return ",".join(addresses)

    @model_validator(mode="after")
    def _security_is_whole(self) -> Self:
        """Credentials that would be ignored are refused: their owner believes them to be in use."""
        has_password = self.sasl_password or self.sasl_password_file
        is_oauth = self.uses_sasl and self.sasl_mechanism == "OAUTHBEARER"
        if not is_oauth and (self.sasl_token_url or self.sasl_token_scope or self.sasl_extensions):
            raise ValueError("token settings need SASL, with TURNOUT_SASL_MECHANISM=OAUTHBEARER")
        if is_oauth and not self.sasl_token_url:
            if not has_password:
                raise ValueError(
                    "OAUTHBEARER needs TURNOUT_SASL_TOKEN_URL, or a token in "
                    "TURNOUT_SASL_PASSWORD_FILE"
                )
        elif self.uses_sasl and not (self.sasl_username and has_password):
            raise ValueError(
                "SASL needs TURNOUT_SASL_USERNAME, and TURNOUT_SASL_PASSWORD or "
                "TURNOUT_SASL_PASSWORD_FILE"
            )
        if not self.uses_sasl and (self.sasl_username or has_password):
            raise ValueError("SASL credentials need TURNOUT_SECURITY_PROTOCOL=SASL_SSL")
        if not self.uses_tls and (self.tls_ca_file or self.tls_cert_file):
            raise ValueError("TLS files need TURNOUT_SECURITY_PROTOCOL=SSL or SASL_SSL")
        if self.tls_key_file and not self.tls_cert_file:
            raise ValueError("TURNOUT_TLS_KEY_FILE needs TURNOUT_TLS_CERT_FILE")
        return self

    @property
    def uses_tls(self) -> bool:
        return self.security_protocol.endswith("SSL")

    @property
    def uses_sasl(self) -> bool:
        return self.security_protocol.startswith("SASL")

    @property
    def codec(self) -> str | None:
        """The compression, as producers name it."""
        return None if self.compression == "none" else self.compression

    def topic(self, topic: Topic) -> str:
        """A topic's name on this cluster."""
        return self.topic_prefix + topic.name

    def group(self, service: str) -> str:
        """The consumer group that a service's replicas share."""
        return f"{self.topic_prefix}turnout-{service}"

    def on_local_broker(self, address: str) -> Self:
        """The local broker has no security and one replica, whatever is set for a cluster."""
        security: dict[str, Any] = {
            name: None for name, _ in self if name.startswith(("tls_", "sasl_"))
        }
        plain = {"broker": address, "security_protocol": "PLAINTEXT", "replication": None}
        security["sasl_extensions"] = ""
        return self.model_copy(update=security | plain)

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these settings."""
        values = {n: v.get_secret_value() if isinstance(v, SecretStr) else v for n, v in self}
        # An empty variable counts as unset, and hides one that the child would inherit.
        return {f"TURNOUT_{name.upper()}": str(value or "") for name, value in values.items()}

    def client_options(self) -> dict[str, Any]:
        """The keywords that connect any aiokafka client. They hold the password: never log them."""
        if self.broker is None:
            raise InputError("no Kafka broker is named: give --broker or set TURNOUT_BROKER")
        options: dict[str, Any] = {
            "bootstrap_servers": self.broker.split(","),
            "security_protocol": self.security_protocol,
        }
        if self.uses_tls:
            options["ssl_context"] = self._tls_context()
        if self.uses_sasl:
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self._password()
            if self.sasl_mechanism == "OAUTHBEARER":
                options["sasl_oauth_token_provider"] = self._token_provider()
        return options

    def _password(self) -> str:
        return _secret(self.sasl_password, self.sasl_password_file) or ""

    def _token_provider(self) -> object:
        from turnout.streaming.oauth import TokenProvider  # Few clusters need its HTTP client.

        pairs = (pair.partition("=") for pair in self.sasl_extensions.split(",") if pair)
        extensions = {name: value for name, _, value in pairs}
        url, client = self.sasl_token_url, self.sasl_username or ""
        return TokenProvider(self._password, url, client, self.sasl_token_scope, extensions)

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
        except OSError as error:
            raise InputError(f"{self.tls_ca_file}: no PEM certificate: {error.strerror}") from None
        if self.tls_cert_file:
            # An empty password keeps OpenSSL from asking for one on the terminal.
            password = _secret(self.tls_key_password, self.tls_key_password_file) or ""
            try:
                context.load_cert_chain(self.tls_cert_file, self.tls_key_file, password)
            except OSError as error:
                raise InputError(
                    f"{self.tls_cert_file}: cannot load the certificate with its key and "
                    f"password: {error.strerror}"
                ) from None
        return context


def _secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file is None:
        return value.get_secret_value() if value else None
    try:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{file}: cannot read the password: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{file}: cannot read the password: it is not UTF-8 text") from None
