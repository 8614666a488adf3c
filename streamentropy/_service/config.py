"""How a service is set up, and the caps that it holds streams to."""

import ipaddress
import re
from dataclasses import dataclass, field
from pathlib import Path

from yarl import URL

from .. import _protocol as protocol
from .._core.errors import SettingsError


@dataclass(frozen=True)
class Config:
    data_dir: Path
    host: str = protocol.DEFAULT_HOST
    port: int = protocol.DEFAULT_PORT
    token: str | None = field(default=None, repr=False)
    ray_address: str | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None  # None if the certificate's file holds the key too
    max_streams: int = 10_000
    max_shards: int = 16
    max_subscribers: int = 10_000
    max_memory: int | None = None  # None for half of what Ray has
    keep_events: int = 10_000
    webhooks: tuple[str, ...] = field(default=(), repr=False)  # URLs, which hold secrets

    def __post_init__(self) -> None:
        if not self.token and not is_loopback(self.host):
            raise SettingsError(
                "any --host but loopback lets other machines in, so it needs a token: "
                f"set {protocol.TOKEN_VARIABLE}"
            )
        if self.tls_key and not self.tls_cert:
            raise SettingsError("--tls-key needs --tls-cert")
        if not 0 <= self.port <= 65_535:
            raise SettingsError(f"--port must be from 0 to 65535, not {self.port}")
        for number, url in enumerate(self.webhooks, 1):
            if not _is_web_url(url):
                raise SettingsError(
                    f"webhook {number} must be an http:// or https:// URL, in ASCII without spaces"
                )


def _is_web_url(text: str) -> bool:
    try:
        url = URL(text, encoded=True)
        whole = url.scheme in ("http", "https") and url.host and url.port
    except ValueError:
        return False
    return bool(whole and re.fullmatch("[!-~]+", text))


def is_loopback(host: str) -> bool:
    """Whether this name means this machine, whatever any name server says."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
