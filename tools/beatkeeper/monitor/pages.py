"""What the servers of the monitor and the ward share: files, JSON bodies and pulled updates."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from beatkeeper.errors import DeviceError, InputError
from beatkeeper.monitor.guard import Guard

MONITOR_PAGE = Path(__file__).parent / "page"

# Not left to `mimetypes`, which on Windows may call JavaScript plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_LARGEST_REQUEST_BYTES = 4096
_HEARTBEAT_S = 0.5
_ABANDONED_S = 60.0


def page_app(guard: Guard, *folders: Path) -> web.Application:
    """Serves the folders' files under /page/, and the last one's index.html at the root."""
    app = web.Application(
        middlewares=[guard.middleware, _errors_as_text], client_max_size=_LARGEST_REQUEST_BYTES
    )
    app.on_response_prepare.append(guard.add_headers)
    files = {path.name: path for folder in folders for path in folder.iterdir()}
    app.router.add_get("/", _file(files["index.html"]))
    for name, path in files.items():
        if path.suffix in _TYPES:
            app.router.add_get(f"/page/{name}", _file(path))
    return app


async def send_updates(
    request: web.Request, make_update: Callable[[], dict[str, Any]], changed: asyncio.Event
) -> web.WebSocketResponse:
    """One update at a time: the next is made only when the browser asks for it."""
    socket = web.WebSocketResponse(
        compress=False, max_msg_size=_LARGEST_REQUEST_BYTES, receive_timeout=_ABANDONED_S
    )
    await socket.prepare(request)
    with contextlib.suppress(ConnectionError, asyncio.TimeoutError):
        while True:
            heartbeat_s = time.monotonic() + _HEARTBEAT_S
            while not (update := make_update()) and time.monotonic() < heartbeat_s:
                await changed.wait()
            await socket.send_json(update)
            if (await socket.receive()).type != WSMsgType.TEXT:
                break
    return socket


async def json_object(request: web.Request) -> dict[str, Any]:
    # No other site's form can send this type, even from a browser that names no origin.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="the body must be application/json")
    try:
        body = await request.json()
    except (ValueError, LookupError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("the body must be a JSON object")
    return body


@web.middleware
async def _errors_as_text(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error)) from error
    except DeviceError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from error


def _file(path: Path) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def serve(_request: web.Request) -> web.Response:
        return web.Response(text=path.read_text("utf-8"), content_type=_TYPES[path.suffix])

    return serve
