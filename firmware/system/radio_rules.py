"""What a listener with the key may ask. Whatever is not named here is for USB alone.

Left out is all that the shock advice or the trigger reads, however indirectly: the front end, the
beat detectors, ectopy and its relearning, and whatever starts monitoring afresh. `cancel` can only
hold a pulse back.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

URGENT = ("cancel", "acknowledge", "pause_audio", "strip")  # these never wait for a slow radio
_COMMANDS = URGENT + ("hello", "status", "set", "download")
_SETTING_GROUPS = ("alarm", "st", "link")


def refusal(command: "dict[str, Any]", shock_advised: bool) -> str:
    """Why the radio may not do this, or nothing."""
    name = command.get("command")
    if name not in _COMMANDS:
        return f"the radio does not take {repr(name)[:40]}: use USB"
    if name == "set":
        values = command.get("values")
        for setting in values if isinstance(values, dict) else ():
            if setting.split(".")[0] not in _SETTING_GROUPS:
                return f"the radio cannot change {setting[:40]}: use USB"
        if shock_advised and command.get("store", True):  # the flash would hold up a pulse
            return "the radio stores no setting while a shock is advised"
    return ""
