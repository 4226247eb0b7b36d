"""Show every bed that publishes to an MQTT broker on one page, the most urgent first.

A bed is `beatkeeper monitor --publish URL --bed NAME`. Without --broker the ward starts a broker of
its own, which only this computer can reach.
"""

import argparse
import contextlib
import os
from typing import TYPE_CHECKING

from beatkeeper.commands import options, pages
from beatkeeper.errors import InputError

if TYPE_CHECKING:
    from beatkeeper.monitor.serving import Site
    from beatkeeper.ward.broker import Broker

_USUAL_PORT = 8751


def add_arguments(parser: argparse.ArgumentParser) -> None:
    broker = parser.add_mutually_exclusive_group().add_argument
    broker("--broker", metavar="URL", help=pages.BROKER_HELP)
    broker("--broker-port", metavar="PORT", type=int, help="of the embedded broker; default: 1883")
    pages.add_ca_file(parser)
    parser.add_argument("--demo", metavar="BEDS", type=int, help="add so many simulated beds")
    pages.add_serving(parser, _USUAL_PORT)


def run(arguments: argparse.Namespace) -> None:
    from beatkeeper.monitor.serving import Site, run_until_stopped
    from beatkeeper.ward.census import MOST_BEDS

    if arguments.demo is not None and not 1 <= arguments.demo <= MOST_BEDS:
        raise InputError(f"--demo takes 1 to {MOST_BEDS} beds, not {arguments.demo}")
    if not 0 <= (arguments.broker_port or 0) < 1 << 16:
        raise InputError(f"--broker-port must be from 0 to 65535, not {arguments.broker_port}")
    broker = pages.broker_from(arguments.broker, arguments.ca_file)
    site = Site(arguments.http, os.environ.get("BEATKEEPER_TOKEN"), _USUAL_PORT)
    with site.socket:
        run_until_stopped(_serve(arguments, site, broker))


async def _serve(arguments: argparse.Namespace, site: "Site", broker: "Broker | None") -> None:
    import asyncio

    from beatkeeper.ward.desk import Desk
    from beatkeeper.ward.server import make_app

    async with contextlib.AsyncExitStack() as stack:
        if broker is None:
            from beatkeeper.ward.embedded import embedded_broker

            broker = await stack.enter_async_context(embedded_broker(arguments.broker_port))
        desk = Desk(broker, options.tell)
        await stack.enter_async_context(site.showing(make_app(desk, site.guard)))
        pages.announce(
            site.url, "Open that address in a browser. Ctrl-C stops the ward.", arguments
        )
        options.tell(f"To add a bed: beatkeeper monitor --publish {broker} --bed NAME")
        work = [desk.run()]
        if arguments.demo:
            from beatkeeper.ward.demo import play_beds

            work.append(play_beds(broker, arguments.demo))
        await asyncio.gather(*work)
