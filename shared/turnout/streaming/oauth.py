"""Tokens for SASL's OAUTHBEARER: from a file that something else renews, or from a token server."""

import time
from collections.abc import Callable, Mapping

import httpx
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import AuthenticationFailedError

_RENEW_AT = 0.5
"""The share of a token's life after which a new connection gets a new one."""


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """`secret` gives the token or, with `url`, the client's secret for the client credentials
    grant. It is asked each time, since its file may have been replaced."""

    def __init__(
        self,
        secret: Callable[[], str],
        url: str | None,
        client: str,
        scope: str | None,
        extensions: Mapping[str, str],
    ) -> None:
        self._secret, self._url, self._client, self._scope = secret, url, client, scope
        self._extensions = extensions
        self._token, self._renew_at = "", 0.0

    async def token(self) -> str:
        if self._url is None:
            return self._secret()
        if time.monotonic() >= self._renew_at:
            self._token, life_s = await self._fetch(self._url)
            self._renew_at = time.monotonic() + _RENEW_AT * life_s
        return self._token

    def extensions(self) -> Mapping[str, str]:
        return self._extensions

    async def _fetch(self, url: str) -> tuple[str, float]:
        """It fails with a Kafka error, after which a running client tries again."""
        form = {"grant_type": "client_credentials"} | (
            {"scope": self._scope} if self._scope else {}
        )
        try:
            async with httpx.AsyncClient(auth=(self._client, self._secret())) as http:
                grant = (await http.post(url, data=form)).raise_for_status().json()
            return str(grant["access_token"]), float(grant.get("expires_in", 0))
        except httpx.HTTPStatusError as error:
            cause = f"it answered {error.response.status_code}"
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
        except (ValueError, KeyError, TypeError):
            cause = "its answer holds no access_token"
        raise AuthenticationFailedError(f"no token from TURNOUT_SASL_TOKEN_URL: {cause}")
