"""The monitor over HTTP. docs/monitor.md lists the routes."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from beatkeeper.errors import InputError
from beatkeeper.monitor import trends
from beatkeeper.monitor.guard import Guard
from beatkeeper.monitor.pages import MONITOR_PAGE, json_object, page_app, send_updates
from beatkeeper.monitor.station import Station
from beatkeeper.monitor.viewer import Viewer

PROTOCOL_VERSION = 1

_LONGEST_MARK = 80


def make_app(station: Station, guard: Guard) -> web.Application:
    app = page_app(guard, MONITOR_PAGE)
    api = _Api(station)
    app.add_routes(
        [
            web.get("/api/updates", api.updates),
            web.get("/api/state", api.state),
            web.get("/api/trends", api.trends),
            web.get(r"/api/strips/{id:\d{1,12}}", api.strip),
            web.post("/api/acknowledge", api.plain(station.acknowledge)),
            web.post("/api/relearn", api.plain(station.relearn)),
            web.post("/api/cancel", api.plain(station.cancel_trigger)),
            web.post("/api/disarm", api.plain(station.disarm)),
            web.post("/api/audio", api.audio),
            web.post("/api/limits", api.limits),
            web.post("/api/mark", api.mark),
            web.post("/api/recording", api.recording),
            web.post("/api/playback", api.playback),
        ]
    )
    return app


class _Api:
    def __init__(self, station: Station) -> None:
        self._station = station

    async def updates(self, request: web.Request) -> web.WebSocketResponse:
        return await send_updates(request, Viewer(self._station).update, self._station.changed)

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

    def plain(self, command: Callable[[], Awaitable[None]]) -> Handler:
        """For a command that takes nothing from the request."""

        async def handle(request: web.Request) -> web.Response:
            await json_object(request)
            await command()
            return await self.state(request)

        return handle

    async def audio(self, request: web.Request) -> web.Response:
        await self._station.pause_audio(_flag(await json_object(request), "paused"))
        return await self.state(request)

    async def limits(self, request: web.Request) -> web.Response:
        await self._station.set_limits(await json_object(request))
        return await self.state(request)

    async def mark(self, request: web.Request) -> web.Response:
        body = await json_object(request)
        text, at = body.get("text", ""), body.get("at")
        if not (isinstance(text, str) and text.isprintable() and len(text) <= _LONGEST_MARK):
            raise InputError(f"text must be up to {_LONGEST_MARK} printable characters")
        if at is not None and type(at) is not int:
            raise InputError("at must be a whole number")
        await self._station.mark(text.strip(), at)
        return await self.state(request)

    async def recording(self, request: web.Request) -> web.Response:
        await self._station.record(_flag(await json_object(request), "on"))
        return await self.state(request)

    async def playback(self, request: web.Request) -> web.Response:
        body = await json_object(request)
        if "position_s" not in body:
            self._station.pause_file(_flag(body, "paused"))
        elif type(body["position_s"]) in (int, float):
            self._station.seek(body["position_s"])
        else:
            raise InputError("position_s must be a number")
        return await self.state(request)


def _flag(body: dict[str, Any], name: str) -> bool:
    if not isinstance(value := body.get(name), bool):
        raise InputError(f"{name} must be true or false")
    return value
