"""The monitor over HTTP. docs/monitor.md lists the routes."""

import time

from aiohttp import web

from beatkeeper.errors import InputError
from beatkeeper.monitor import trends
from beatkeeper.monitor.guard import Guard
from beatkeeper.monitor.pages import MONITOR_PAGE, json_object, page_app, send_updates
from beatkeeper.monitor.station import Station
from beatkeeper.monitor.viewer import Viewer

PROTOCOL_VERSION = 1


def make_app(station: Station, guard: Guard) -> web.Application:
    app = page_app(guard, MONITOR_PAGE)
    api = _Api(station)
    app.add_routes(
        [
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

    async def acknowledge(self, request: web.Request) -> web.Response:
        await json_object(request)
        await self._station.acknowledge()
        return await self.state(request)

    async def audio(self, request: web.Request) -> web.Response:
        paused = (await json_object(request)).get("paused")
        if not isinstance(paused, bool):
            raise InputError("paused must be true or false")
        await self._station.pause_audio(paused)
        return await self.state(request)

    async def limits(self, request: web.Request) -> web.Response:
        await self._station.set_limits(await json_object(request))
        return await self.state(request)
