"""The firmware's modules that the host uses too, named so that the type checker can follow."""

from types import ModuleType
from typing import TYPE_CHECKING

from beatkeeper.device.sandbox import Sandbox

_sandbox = Sandbox({"os": None})  # the settings file's format needs no filesystem

if TYPE_CHECKING:
    from drivers import link_service
    from firmware import catalog, pipeline
    from firmware.alarms import manager as alarm_manager
    from firmware.core import events, history, timebase
    from firmware.late import window, xyz
    from firmware.link import frames, gate, packets, varints
    from firmware.recorder import layout as recorder_layout
    from firmware.system import settings_file
else:
    _load = _sandbox.load
    pipeline = _load("firmware.pipeline")
    catalog = _load("firmware.catalog")
    alarm_manager = _load("firmware.alarms.manager")
    recorder_layout = _load("firmware.recorder.layout")
    events = _load("firmware.core.events")
    history = _load("firmware.core.history")
    timebase = _load("firmware.core.timebase")
    window = _load("firmware.late.window")
    xyz = _load("firmware.late.xyz")
    frames = _load("firmware.link.frames")
    gate = _load("firmware.link.gate")
    packets = _load("firmware.link.packets")
    link_service = _load("drivers.link_service")
    varints = _load("firmware.link.varints")
    settings_file = _load("firmware.system.settings_file")


def modules() -> dict[str, ModuleType]:
    """These, and all that they import."""
    return _sandbox.loaded


__all__ = [
    "alarm_manager",
    "catalog",
    "events",
    "frames",
    "gate",
    "history",
    "link_service",
    "modules",
    "packets",
    "pipeline",
    "recorder_layout",
    "settings_file",
    "timebase",
    "varints",
    "window",
    "xyz",
]
