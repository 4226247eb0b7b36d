"""The monitor over HTTP. docs/monitor.md lists the routes."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from beatkeeper.errors import DeviceError, InputError
from beatkeeper.monitor import trends
from beatkeeper.monitor.guard import Guard
from beatkeeper.monitor.station import Station
from beatkeeper.monitor.viewer import Viewer

PROTOCOL_VERSION = 1

_PAGE = Path(__file__).parent / "page"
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


def make_app(station: Station, guard: Guard) -> web.Application:
    app = web.Application(
        middlewares=[guard.middleware, _errors_as_text], client_max_size=_LARGEST_REQUEST_BYTES
    )
    app.on_response_prepare.append(guard.add_headers)
    api = _Api(station)
    app.add_routes(
        [
            web.get("/", _file(_PAGE / "index.html")),
            *(
                web.get(f"/page/{path.name}", _file(path))
                for path in _PAGE.iterdir()
                if path.suffix in _TYPES
            ),
            web.get("/api/updates", api.updates),
            web.get("/api/state", api.state),
            web.get("/api/trends", api.trends),
            web.get(r"/api/strips/{id:\d{1,12}}", api.strip),
            web.post("/api/acknowledge", api.acknowledge),
            web.post("/api/audio", api.audio),
            web.post("/api/limits", api.limits),
        ]
    )
    return app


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


class _Api:
    def __init__(self, station: Station) -> None:
        self._station = station

    async def updates(self, request: web.Request) -> web.WebSocketResponse:
        """One update at a time: the next is made only when the browser asks for it."""
        socket = web.WebSocketResponse(
            compress=False, max_msg_size=_LARGEST_REQUEST_BYTES, receive_timeout=_ABANDONED_S
        )
        await socket.prepare(request)
        viewer = Viewer(self._station)
        with contextlib.suppress(ConnectionError, asyncio.TimeoutError):
            while True:
                heartbeat_s = time.monotonic() + _HEARTBEAT_S
                while not (update := viewer.update()) and time.monotonic() < heartbeat_s:
                    await self._station.changed.wait()
                await socket.send_json(update)
                if (await socket.receive()).type != WSMsgType.TEXT:
                    break
        return socket

    async def state(self, _request: web.Request) -> web.Response:
        events = self._station.bedside.log.view()
        state = {"version": PROTOCOL_VERSION, **self._station.view(), "events": events}
        return web.json_response(state)

    async def trends(self, request: web.Request) -> web.Response:
        span_s = request.query.get("span_s", "3600")
        if not (span_s.isdecimal() and len(span_s) < 9 and int(span_s) <= trends.LONGEST_S):
            raise InputError(f"span_s must be a whole number up to {trends.LONGEST_S}")
        now_s = self._station.follower.now()
        return web.json_response(self._station.bedside.trends.view(now_s, time.time(), int(span_s)))

    async def strip(self, request: web.Request) -> web.Response:
        bedside = self._station.bedside
        strip = bedside.log.strip_view(int(request.match_info["id"]), bedside.tape)
        if strip is None:
            raise web.HTTPNotFound(text="That event is no longer kept.")
        return web.json_response(strip)

    async def acknowledge(self, request: web.Request) -> web.Response:
        await _json_object(request)
        await self._station.acknowledge()
        return await self.state(request)

    async def audio(self, request: web.Request) -> web.Response:
        paused = (await _json_object(request)).get("paused")
        if not isinstance(paused, bool):
            raise InputError("paused must be true or false")
        await self._station.pause_audio(paused)
        return await self.state(request)

    async def limits(self, request: web.Request) -> web.Response:
        await self._station.set_limits(await _json_object(request))
        return await self.state(request)


async def _json_object(request: web.Request) -> dict[str, Any]:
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
