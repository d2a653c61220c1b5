"""Who may ask the console for what."""

import hmac
import secrets
from collections.abc import Mapping

OPERATOR, PARTICIPANT = "operator", "participant"
_LOOPBACK_NAMES = ("127.0.0.1", "localhost")


class Refused(Exception):
    """Answered with 403."""


class Access:
    def __init__(self, host: str, port: int) -> None:
        self.tokens = {role: secrets.token_urlsafe(24) for role in (OPERATOR, PARTICIPANT)}
        names = _LOOPBACK_NAMES if host in _LOOPBACK_NAMES else (host.lower(),)
        self._hosts = {f"{name}:{port}" for name in names} | (set(names) if port == 80 else set())

    def role_of(self, headers: Mapping[str, str], token: str) -> str:
        # A foreign page can point its own name at this address, but then sends that name.
        host = headers.get("Host", "").lower()
        if host not in self._hosts:
            raise Refused("Unknown Host. Use the address that the run printed.")
        if headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise Refused("Requests from other pages are refused.")
        for role, secret in self.tokens.items():
            if hmac.compare_digest(secret.encode(), token.encode(errors="replace")):
                return role
        raise Refused("The token is missing or wrong. Use the whole address that the run printed.")
