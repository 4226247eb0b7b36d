"""What the commands that serve a page share."""

import argparse
import os
import sys
import threading
from typing import TYPE_CHECKING

from beatkeeper.commands import options
from beatkeeper.errors import InputError

if TYPE_CHECKING:
    from beatkeeper.ward.broker import Broker

BROKER_HELP = "mqtt://[USER[:PASSWORD]@]HOST[:PORT], or mqtts://... for TLS"


def add_serving(parser: argparse.ArgumentParser, port: int) -> None:
    add = parser.add_argument
    add("--http", metavar="HOST:PORT", help=f"where to serve; default: 127.0.0.1:{port}")
    add("--no-browser", action="store_true", help="only print the address")


def add_ca_file(parser: argparse.ArgumentParser) -> None:
    about = "the authority that signed the broker's certificate; default: the system's"
    parser.add_argument("--ca-file", metavar="FILE", help=about)


def broker_from(url: str | None, ca_file: str | None) -> "Broker | None":
    from beatkeeper.ward.broker import Broker

    if url is None and ca_file is not None:
        raise InputError("--ca-file is for a broker with TLS, and none is named")
    return None if url is None else Broker.parse(url, ca_file)


def announce(url: str, note: str, arguments: argparse.Namespace) -> None:
    """The page is opened only at a desktop: elsewhere a text browser would take the terminal."""
    import webbrowser

    print(url, flush=True)
    options.tell(note)
    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if desktop and sys.stdout.isatty() and not arguments.no_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
