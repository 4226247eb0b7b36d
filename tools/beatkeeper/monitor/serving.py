"""Opening an address, and serving on it until told to stop."""

import asyncio
import contextlib
import errno
import os
import signal
import socket
from collections.abc import AsyncIterator, Callable, Coroutine
from urllib.parse import quote

from aiohttp import web

from beatkeeper.errors import InputError
from beatkeeper.monitor.guard import Guard
from beatkeeper.monitor.server import make_app
from beatkeeper.monitor.station import Station

LOOPBACK = "127.0.0.1"

_MONITOR_PORT = 8750
_SHUTDOWN_S = 0.1  # the browsers' sockets never end of themselves


class Site:
    """A listening socket and its guard. Open it first, so that a bad address starts nothing."""

    def __init__(
        self, address: str | None = None, token: str | None = None, usual_port: int = _MONITOR_PORT
    ) -> None:
        """`address` is HOST:PORT. Without one it is the usual port, or if that is taken any."""
        self._host, port = _parse(address) if address is not None else (LOOPBACK, usual_port)
        self.socket = listen(self._host, port, or_any=address is None)
        self.guard = Guard(self._host, token)

    @property
    def url(self) -> str:
        host = socket.gethostname() if self._host in ("0.0.0.0", "::") else self._host
        host = f"[{host}]" if ":" in host else host
        query = f"?token={quote(self.guard.token, safe='')}" if self.guard.token else ""
        return f"http://{host}:{self.socket.getsockname()[1]}/{query}"

    @contextlib.asynccontextmanager
    async def showing(self, app: web.Application) -> AsyncIterator[None]:
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_S)
        await runner.setup()
        try:
            await web.SockSite(runner, self.socket).start()
            yield
        finally:
            await runner.cleanup()


def listen(host: str, port: int, *, or_any: bool) -> socket.socket:
    """With `or_any`, a free port stands in for one that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None) or 0
        if or_any and code == errno.EADDRINUSE:
            return socket.create_server((host, 0), family=family)
        cause = os.strerror(code) if code > 0 else "there is no such host"
        raise InputError(f"cannot serve on {host}:{port}: {cause}") from error


async def serve(station: Station, site: Site, on_ready: Callable[[], None] = lambda: None) -> None:
    """Until cancelled."""
    async with site.showing(make_app(station, site.guard)):
        on_ready()
        await station.run()


def serve_until_stopped(station: Station, site: Site, on_ready: Callable[[], None]) -> None:
    run_until_stopped(serve(station, site, on_ready))


def run_until_stopped(work: Coroutine[None, None, None]) -> None:
    """Ctrl-C, `kill` and a closed terminal all end it in good order, with any recording closed."""

    async def main() -> None:
        task = asyncio.create_task(work)
        for name in ("SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                with contextlib.suppress(NotImplementedError):  # on Windows
                    asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        await task

    with contextlib.suppress(KeyboardInterrupt, asyncio.CancelledError):
        asyncio.run(main())


def _parse(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and len(port) <= 5 and int(port) < 1 << 16):
        raise InputError(f"--http is written HOST:PORT, such as 127.0.0.1:8750, not {address!r}")
    return host.strip("[]") or LOOPBACK, int(port)
