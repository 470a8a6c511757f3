"""Who is calling: the holder of a token, or the user that a trusted proxy names."""

import ipaddress

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException

from turnout_gateway.settings import GatewaySettings
from turnout_gateway.users import Caller, is_name, with_implied

_ANYONE = Caller(("read", "publish", "decide"))


class Identities:
    def __init__(self, settings: GatewaySettings) -> None:
        self._settings = settings
        self._callers = settings.callers()
        self._by_name = {caller.name: caller for caller in self._callers}
        self.has_tokens = any(caller.token for caller in self._callers)

    def caller(self, headers: Headers, peer: str) -> Caller:
        """`peer` is the address at the other end of the connection, whatever any header says."""
        if not (self._callers or self._settings.user_header):
            return _ANYONE
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            for caller in self._callers:
                if caller.holds(token.strip()):
                    return caller
        if name := self._named_by_proxy(headers, peer):
            return self._by_name.get(name) or Caller(
                with_implied(self._settings.proxy_rights), name
            )
        detail = "send a valid token as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})

    def _named_by_proxy(self, headers: Headers, peer: str) -> str | None:
        header = self._settings.user_header
        values = headers.getlist(header) if header and self._is_trusted(peer) else []
        # Two would mean that the proxy has added its own to one that the client sent.
        if len(values) != 1:
            return None
        try:
            name = values[0].encode("latin-1").decode().strip()
        except UnicodeDecodeError:
            name = values[0].strip()
        return name if is_name(name) else None

    def _is_trusted(self, peer: str) -> bool:
        try:
            address = ipaddress.ip_address(peer)
        except ValueError:
            return False
        return any(address in network for network in self._settings.trusted_proxies)
