"""Asking PhysioNet's servers for files: several at once, with retries and a fallback."""

import contextlib
import multiprocessing.pool
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

import requests

from ecglib.datasets._certificates import advice

OPEN_DATA = "https://physionet-open.s3.amazonaws.com"
PHYSIONET = "https://physionet.org/files"

# Our choices. PhysioNet is reported to limit each connection's rate, and to time out from about 24.
CONNECTIONS = 4
TIMEOUT_S = 30.0
RETRY_WAITS_S = (1.0, 4.0)
PAUSES, LONGEST_PAUSE_S = 8, 300  # how often per file, and how long, Retry-After is waited for


class DownloadError(Exception):
    """Why a file did not arrive."""


class Advanced(DownloadError):
    """A cut after new bytes had come, which doesn't count as a failed attempt."""


class _Refused(DownloadError):
    """An answer such as 404, which asking this server again won't change."""


class _Busy(DownloadError):
    """An answer with Retry-After."""


class _Silent(DownloadError):
    """No answer at all."""


@dataclass
class Server:
    """What all connections know about one server. Times are those of `time.monotonic`."""

    url: str
    heard_s: float = 0
    busy_until_s: float = 0
    given_up: str = ""  # why it is not asked again in this run


class Client:
    """One run's connections, and its servers in the order in which each file is tried."""

    def __init__(self, session: requests.Session) -> None:
        mirror = os.environ.get("ECGLIB_MIRROR")
        urls = [mirror] if mirror else [OPEN_DATA, PHYSIONET]
        self.servers = [Server(url.rstrip("/")) for url in urls]
        self._stopped = threading.Event()
        self._session = session

    def each(self, job: Callable, items: Sequence[tuple], tick: Callable = lambda: None) -> list:
        """``job(*item)`` for every item, over several connections. This thread calls `tick`."""
        results: list = []
        # Unlike an executor, this pool doesn't make Ctrl-C wait for a stalled connection.
        with multiprocessing.pool.ThreadPool(CONNECTIONS) as pool:
            try:
                coming = pool.imap_unordered(lambda item: job(*item), items)
                while len(results) < len(items):
                    with contextlib.suppress(multiprocessing.TimeoutError):
                        results.append(coming.next(timeout=0.25))
                    tick()
            except BaseException:
                self._stopped.set()
                raise
        return results

    def persist(self, attempt: Callable[[Server], Any]) -> Any:
        """What `attempt` returns at the first server with which it succeeds."""
        for server in self.servers[:-1]:
            with contextlib.suppress(DownloadError):
                return self._persist_with(server, attempt)
        return self._persist_with(self.servers[-1], attempt)

    def _persist_with(self, server: Server, attempt: Callable[[Server], Any]) -> Any:
        waits_s, pauses, heard_s = list(RETRY_WAITS_S), PAUSES, server.heard_s
        while not (server.given_up or self._stopped.is_set()):
            if (pause_s := server.busy_until_s - time.monotonic()) > 0:
                self._stopped.wait(pause_s)
                continue
            try:
                return attempt(server)
            except Advanced:
                heard_s = server.heard_s
            except _Busy:
                if (pauses := pauses - 1) < 0:
                    raise
            except DownloadError as error:
                # A firewall may block the first server, and each time-out is a long wait.
                blocked = not server.heard_s and server is not self.servers[-1]
                dead = isinstance(error, _Silent) and server.heard_s == heard_s
                if dead and (blocked or not waits_s):
                    server.given_up = str(error)
                elif isinstance(error, _Refused) or not waits_s:
                    raise
                else:
                    self._stopped.wait(waits_s.pop(0))
        raise DownloadError(server.given_up or "it was interrupted")

    def ask(self, server: Server, method: str, path: str, start: int = 0) -> requests.Response:
        """Request a file from byte `start` on. The answer may hold all of it even so."""
        url = f"{server.url}/{path}"
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
        try:
            reply = self._session.request(
                method, url, headers=headers, stream=method == "GET", timeout=TIMEOUT_S
            )
        except requests.exceptions.SSLError as error:
            raise _Silent(f"the server's certificate could not be verified. {advice()}") from error
        except requests.exceptions.ProxyError as error:
            raise _Silent("the proxy lets no connection through. Check HTTPS_PROXY") from error
        except (requests.ConnectionError, requests.Timeout) as error:
            raise _Silent("the server doesn't answer; this computer may be offline") from error
        except requests.RequestException as error:
            raise _Refused(str(error)) from error
        server.heard_s, status = time.monotonic(), reply.status_code
        if reply.ok or (start and status == 416):  # 416: there is nothing after `start`
            return reply
        reply.close()
        answer = f"the server answered with error {status}"
        if (status < 500 and status not in (408, 429)) or status == 501:
            raise _Refused(answer)
        if (pause_s := _seconds(reply.headers.get("Retry-After", ""))) <= 0:
            raise DownloadError(answer)
        if pause_s > LONGEST_PAUSE_S:
            server.given_up = f"the server asks for a pause of {pause_s / 60:.0f} minutes"
        server.busy_until_s = max(server.busy_until_s, server.heard_s + pause_s)
        raise _Busy(answer)

    def chunks(self, server: Server, reply: requests.Response) -> Iterator[bytes]:
        """The answer's content, until it ends or the run is stopped."""
        for chunk in reply.iter_content(8192):  # a cut loses the chunk under way
            if self._stopped.is_set():
                raise _Refused("it was interrupted")
            server.heard_s = time.monotonic()
            yield chunk


def _seconds(retry_after: str) -> float:
    """Retry-After holds seconds or a date."""
    with contextlib.suppress(ValueError):
        return int(retry_after)
    with contextlib.suppress(ValueError):
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0
