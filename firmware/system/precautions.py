"""Before a start: no stored setting may loop the boot, and no reset may free the trigger.

It is loaded only for a board that is armed, has its radio on, or has failed. What is set aside
keeps its place in the settings file, and is tried again at the next power-on.
"""

import gc
import io
import os
import sys

from micropython import const

from firmware.core.occasional import occasional
from firmware.trigger.machine import POWER_LOST

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.system.owner import Owner

# Empty files, which tell the next boot what went on even if the power is lost.
_ARMED = "armed.mark"  # the stored settings have armed the trigger
_RADIO = "radio.mark"  # the radio is being started

_RADIO_ALONE_FAILURES = const(2)

_WORKING_ROOM_BYTES = const(12_000)  # for occasional code, answers, and the gaps between blocks
_RADIO_BYTES = const(15_000)  # with BTstack's buffers, and less this module
_NIMBLE_BYTES = const(32_000)  # outside the heap, but in the memory that it would grow into
_SESSION_BYTES = const(20_000)  # at the least


def mark_armed() -> bool:
    """Return whether that is news."""
    return _leave(_ARMED)


def guard_trigger(device: "Owner") -> None:
    """For a board that boots armed. If the bars were lost with the power, take the worst."""
    settings, keepsake = device.settings, device.keepsake
    if keepsake.running and keepsake.disarmed:
        settings.update({"trigger.armed": False})
    elif not mark_armed() and not keepsake.found:
        keepsake.barred_s = max(settings["trigger.cancel_s"], settings["trigger.holdoff_s"])
        keepsake.barred_why = POWER_LOST
        keepsake.pulses = settings["trigger.max_pulses"]


def prepare(device: "Owner") -> None:
    """After two failures in a row do without the radio, and after three without all that changes
    what is loaded. Then start the radio, if it is still wanted."""
    _unload()
    settings = device.settings
    failures = device.keepsake.failures
    defaults = {
        name: setting.default
        for name, setting in settings.schema.items()
        if setting.restart
        and settings[name] != setting.default
        and name != "leads"  # fewer never cost more
        and failures >= _RADIO_ALONE_FAILURES + (name != "ble.enabled")
    }
    if defaults:
        settings.update(defaults)
        cause = f"after {failures} failures in a row ({device.failure})"
        device.set_aside.append(f"{', '.join(sorted(defaults))} set aside {cause}")
    if settings["ble.enabled"] and not device.broadcast:
        _start_radio(device)


def check_room_for_radio(device: "Owner") -> None:
    """Raises ValueError."""
    _unload()
    shortage = _shortage(device)
    if shortage:
        raise ValueError(shortage)


def _shortage(device: "Owner") -> str:
    """A NimBLE that starts without enough memory can crash the board."""
    needed_bytes = _WORKING_ROOM_BYTES + _RADIO_BYTES + (0 if device.session else _SESSION_BYTES)
    if device.board["mcu"] == "esp32":
        needed_bytes += _NIMBLE_BYTES
    gc.collect()
    short_bytes = needed_bytes - (gc.mem_free() or needed_bytes)  # CPython keeps no count
    if short_bytes <= 0:
        return ""
    return (
        f"the memory of {device.board['name']} cannot hold ble.enabled=true: "
        + f"it is about {short_bytes // 1000 + 1} kB short"
    )


def _unload() -> None:
    """This code then leaves the heap when its caller lets go of it."""
    package, _, name = __name__.rpartition(".")
    del sys.modules[__name__]
    delattr(sys.modules[package], name)


def _start_radio(device: "Owner") -> None:
    """A start that fails can crash the board, hang it or brown it out: the marker then stays."""
    shortage = _shortage(device)
    if shortage:
        device.settings.update({"ble.enabled": False})
        device.set_aside.append(f"ble.enabled set aside: {shortage}")
        return
    if _leave(_RADIO):
        try:
            from firmware.system.heart_rate_broadcast import HeartRateBroadcast

            device.watchdog.feed()
            with occasional:
                device.broadcast = broadcast = HeartRateBroadcast(device)
            broadcast.lose_contact()  # begins to advertise, which draws the most current
            failure = broadcast.status().get("failure")
        except Exception as error:
            failure = repr(error)
        if failure:
            device.set_aside.append(f"ble.enabled has no effect: the radio gave {failure}")
    else:
        device.settings.update({"ble.enabled": False})
        device.set_aside.append("ble.enabled set aside: the board was reset as its radio started")
    if _RADIO in os.listdir():
        os.remove(_RADIO)


def _leave(marker: str) -> bool:
    """Return whether it is new. A flash that takes none must not stop the monitoring."""
    try:
        if marker not in os.listdir():
            with io.open(marker, "wb"):  # noqa: UP020
                return True
    except OSError:
        pass
    return False
