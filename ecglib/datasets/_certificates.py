"""Which certificates a download trusts: the system's, requests' own, and those that the user names.

A campus proxy or a virus scanner signs each connection with an authority of its own. It puts that
authority in the system's store, which requests alone doesn't read.
"""

import os
import ssl
import threading
from typing import Any

import requests
import truststore

_VARIABLES = ("SSL_CERT_FILE", "PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


class Adapter(requests.adapters.HTTPAdapter):
    """Mounted for https://, it verifies servers against all three."""

    def __init__(self) -> None:
        super().__init__()
        # truststore does one handshake at a time in a context, so each thread gets its own.
        self._thread = threading.local()

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        if not hasattr(self._thread, "context"):
            self._thread.context, _ = _context()
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        return host, pool | {"ssl_context": self._thread.context}

    def send(self, *args: Any, **kwargs: Any) -> requests.Response:
        # Left to itself, requests would stop at a variable that names a missing file.
        return super().send(*args, **kwargs | {"verify": requests.certs.where()})


def advice() -> str:
    """What to do about a refused certificate."""
    _, unreadable = _context()
    if unreadable:
        return f"{unreadable[0]} names no PEM file of certificates. Correct it"
    return (
        "Sign in to the network, and check this computer's date. Behind a proxy or a virus "
        "scanner, set SSL_CERT_FILE to a PEM file with its certificate"
    )


def _context() -> tuple[ssl.SSLContext, list[str]]:
    """The context, and the variables that are set but name no certificates."""
    context, unreadable = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT), []
    for variable in _VARIABLES:
        if path := os.environ.get(variable):
            try:
                context.load_verify_locations(
                    **{"capath" if os.path.isdir(path) else "cafile": path}
                )
            except OSError:
                unreadable.append(variable)
    return context, unreadable
