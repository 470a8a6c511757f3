"""A URL that is fetched again and again."""

import asyncio
import io
import ssl
from collections.abc import AsyncGenerator, Mapping, Sequence

import httpx

from turnout.errors import InputError
from turnout.files import limits
from turnout.files.text import too_large
from turnout_feeds.bridge.source import Credentials, Delivery, SourceLost

_TIMEOUT_S = 30


class Rejected(SourceLost):
    """The server finds fault with this request's content, and would do so again."""


class Endpoint:
    """A URL with its headers and credentials, none of which may reach a log or another host."""

    def __init__(self, url: str, headers: Mapping[str, str], credentials: Credentials) -> None:
        try:
            self.url = httpx.URL(url)
        except httpx.InvalidURL as error:
            raise InputError(f"the address is not a valid URL: {error}") from None
        # Keys travel in the query or before the host.
        self.name = str(self.url.copy_with(query=None, userinfo=b"", fragment=None))
        self._headers, self._credentials = headers, credentials

    def client(self, follow_redirects: bool = True) -> httpx.AsyncClient:
        async def keep_keys_at_home(request: httpx.Request) -> None:
            if request.url.netloc != self.url.netloc:
                for name in self._headers:
                    request.headers.pop(name, None)

        user, ca_file = self._credentials.username, self._credentials.tls_ca_file
        try:
            verify = ssl.create_default_context(cafile=ca_file) if ca_file else True
        except OSError as error:
            raise InputError(f"TURNOUT_BRIDGE_TLS_CA_FILE: {ca_file}: {error}") from None
        return httpx.AsyncClient(
            headers=self._headers,
            auth=(user, self._credentials.secret() or "") if user else None,
            verify=verify,
            follow_redirects=follow_redirects,
            timeout=None,
            event_hooks={"request": [keep_keys_at_home]},
        )

    async def exchange(self, client: httpx.AsyncClient, request: httpx.Request) -> bytes:
        """The body of a successful response."""
        content = io.BytesIO()
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                response = await client.send(request, stream=True)
                try:
                    if not response.is_success:
                        status = f"{response.status_code} {response.reason_phrase}"
                        kind = Rejected if response.status_code in (400, 413, 422) else SourceLost
                        raise kind(f"{self.name}: HTTP {status}")
                    async for chunk in response.aiter_bytes():
                        content.write(chunk)
                        if content.tell() > limits.MESSAGE_BYTES:
                            raise SourceLost(str(too_large(self.name, limits.MESSAGE_BYTES)))
                finally:
                    await response.aclose()
        except TimeoutError:
            raise SourceLost(f"{self.name}: no answer within {_TIMEOUT_S} s") from None
        except httpx.HTTPError as error:
            # Other errors may quote the URL, and with it a key.
            cause = error if isinstance(error, httpx.ConnectError) else type(error).__name__
            raise SourceLost(f"{self.name}: cannot be reached ({cause})") from None
        return content.getvalue()


class PolledUrl:
    """Without an interval it is fetched once. With a GraphQL query, that is posted."""

    is_subscription = False

    def __init__(self, endpoint: Endpoint, interval_s: float | None, query: str | None = None):
        self.name = endpoint.name
        self._endpoint, self._interval_s, self._query = endpoint, interval_s, query

    async def batches(self) -> AsyncGenerator[Sequence[Delivery], None]:
        method, body = ("POST", {"query": self._query}) if self._query else ("GET", None)
        async with self._endpoint.client() as client:
            while True:
                request = client.build_request(method, self._endpoint.url, json=body)
                yield [Delivery(self.name, await self._endpoint.exchange(client, request))]
                if self._interval_s is None:
                    return
                await asyncio.sleep(self._interval_s)
