"""The ward over HTTP. docs/ward.md lists the routes."""

from pathlib import Path

from aiohttp import web

from beatkeeper.errors import InputError
from beatkeeper.monitor.guard import Guard
from beatkeeper.monitor.pages import MONITOR_PAGE, json_object, page_app, send_updates
from beatkeeper.ward.desk import Desk, Viewer

PROTOCOL_VERSION = 1
WARD_PAGE = Path(__file__).parent / "page"


def make_app(desk: Desk, guard: Guard) -> web.Application:
    async def updates(request: web.Request) -> web.WebSocketResponse:
        return await send_updates(request, Viewer(desk).update, desk.changed)

    async def beds(_request: web.Request) -> web.Response:
        return web.json_response(
            [
                {**view, "alarms": [alarm["name"] for alarm in view["alarms"]]}
                for view in desk.census.views
            ]
        )

    async def state(_request: web.Request) -> web.Response:
        whole = {"version": PROTOCOL_VERSION, **desk.view(), "beds": desk.census.views}
        return web.json_response(whole)

    async def silence(request: web.Request) -> web.Response:
        body = await json_object(request)
        desk.census.silence(_bed_in(body) if "bed" in body else None)
        desk.refresh()
        return await state(request)

    async def remove(request: web.Request) -> web.Response:
        desk.remove(_bed_in(await json_object(request)))
        desk.refresh()
        return await state(request)

    app = page_app(guard, MONITOR_PAGE, WARD_PAGE)
    app.add_routes(
        [
            web.get("/api/updates", updates),
            web.get("/api/beds", beds),
            web.get("/api/state", state),
            web.post("/api/silence", silence),
            web.post("/api/remove", remove),
        ]
    )
    return app


def _bed_in(body: dict[str, object]) -> str:
    if not isinstance(name := body.get("bed"), str):
        raise InputError("bed must be a bed's name")
    return name
