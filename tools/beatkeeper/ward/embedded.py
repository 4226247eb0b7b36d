"""A broker inside the ward, for when there is no other. Only this computer can reach it."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import AsyncIterator

import amqtt.broker

from beatkeeper.monitor.serving import LOOPBACK, listen
from beatkeeper.ward.broker import Broker

_USUAL_PORT = 1883
_SHUTDOWN_S = 1.0
_CONFIG = {
    "listeners": {"default": {"type": "external"}},  # our socket, whose port we can choose freely
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    "timeout_disconnect_delay": 10,
}


@contextlib.asynccontextmanager
async def embedded_broker(port: int | None) -> AsyncIterator[Broker]:
    """Without `port` it is MQTT's usual one, or if that is taken any."""
    # They log a traceback for each bed that dies, which the ward reports in its own way.
    for library in ("amqtt", "transitions"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with listen(LOOPBACK, _USUAL_PORT if port is None else port, or_any=port is None) as listener:
        broker = amqtt.broker.Broker(_CONFIG)
        await broker.start()
        accept = functools.partial(broker.stream_connected, listener_name="default")
        server = await asyncio.start_server(accept, sock=listener)
        try:
            yield Broker(LOOPBACK, listener.getsockname()[1])
        finally:
            server.close()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_S)
