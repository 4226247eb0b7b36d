"""The commands that the device itself answers. Stages add their own."""

import binascii
import gc
import os

from machine import unique_id
from micropython import const

from firmware import catalog
from firmware.core.occasional import occasional

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.system.owner import Owner


class Commands:
    COMMANDS = ("hello", "set", "status", "radio_key", "download")

    def __init__(self, device: "Owner") -> None:
        self._device = device
        self._boot = int.from_bytes(os.urandom(3), "big")  # tells a host that time began anew
        self.attach()

    def attach(self) -> None:
        """Offer the commands of the present session, or of none."""
        handlers: dict[str, Any] = {name: getattr(self, name) for name in self.COMMANDS}
        if self._device.outage:
            self._device.outage.offer(handlers)
        session = self._device.session
        for stage in session.pipeline.stages if session else ():
            for name in stage.COMMANDS:
                handlers[name] = getattr(stage, name)
        self._device.endpoint.handlers = handlers

    def hello(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """The board, its settings, its leads, and all that it would otherwise tell by events."""
        with occasional:
            return self._hello(command)

    def _hello(self, command: "dict[str, Any]") -> "dict[str, Any]":
        device = self._device
        problems = [device.settings_file.problem] + device.set_aside
        answer: dict[str, Any] = {
            "version": catalog.VERSION,
            "board": device.board["name"],
            "uid": binascii.hexlify(unique_id()).decode(),
            "boot": self._boot,
            "reset_cause": device.reset_cause,
            "settings": device.settings.values,
            "settings_problem": "; ".join(filter(None, problems)),
            "last_failure": device.failure,
            "monitoring": device.session is not None,
            "leads": [],
            "electrodes": [],
            "time_ms": device.signal_ms,
        }
        if device.session:
            pipeline = device.session.pipeline
            answer["leads"] = pipeline.lead_names
            answer["electrodes"] = [name for name, _ in device.chip.electrodes]
            answer["rate_hz"] = device.chip.rate_hz
            answer["time_ms"] = pipeline.history.now_ms
            if device.scribe and "utc" in command:
                device.scribe.set_clock(pipeline.history.now_ms, *command["utc"])
            answer["state"] = pipeline.describe()
        else:
            answer["state"] = device.outputs.panel.describe()
        answer["state"]["device_fault"] = not device.session or device.session.pipeline.device_fault
        return answer

    def set(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """Check, apply and store "values". With "store": false, they last until a reset."""
        with occasional:
            return self._set(command)

    def _set(self, command: "dict[str, Any]") -> "dict[str, Any]":
        changes = command.get("values")
        if not isinstance(changes, dict):
            raise ValueError("set needs an object of values")
        device = self._device
        settings = device.settings
        before = settings.values
        if changes.get("ble.enabled") is True and device.board["radio"] and not device.broadcast:
            from firmware.system.precautions import check_room_for_radio

            check_room_for_radio(device)
        try:
            settings.update(changes)
            restarts = self._needs_restart(before, changes)
            device.note_arming()
            if restarts or not device.session:
                device.outputs.panel.set_policy(settings)
        except Exception:  # for want of memory, say. No stage has heard of the change.
            settings.values = before
            raise
        if restarts:
            device.forgive()
            device.set_aside.clear()
        session = device.session
        if session and restarts:
            session.scheduler.stop()
        elif session:
            try:
                session.take_up(settings)
            except Exception:  # the session starts afresh, but a command that fails must not arm
                settings.values["trigger.armed"] &= before["trigger.armed"]
                device.note_arming()
                raise
        if command.get("store", True):
            # A pipeline that is about to be replaced has not heard of a disarming.
            catch_up = session.catch_up if session and not restarts else _nothing
            try:
                if changes.get("trigger.armed"):
                    from firmware.system.precautions import mark_armed

                    mark_armed()
                    catch_up()
                device.settings_file.save(changes, catch_up)
            except (OSError, MemoryError) as error:
                raise ValueError(f"the settings hold now, but were not stored: {error}") from None
        return {"settings": settings.values, "restarts": restarts}

    def _needs_restart(self, before: "dict[str, Any]", changes: "dict[str, Any]") -> bool:
        board, settings = self._device.board, self._device.settings
        schema = settings.schema_of(changes)
        for name in changes:
            if name != "leads" and schema[name].restart and before[name] != settings[name]:
                return True
        leads = catalog.leads_in_use(board, before["leads"])  # all can be spelt out, or left unsaid
        return leads != catalog.leads_in_use(board, settings["leads"])

    def download(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """List the event recorder's files, or read a piece of one."""
        from firmware.system.download import serve

        return serve(self._device, command)

    def radio_key(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """Store the radio link's "key", 64 hexadecimal digits, or with null take it away."""
        if not self._device.broadcast:
            raise ValueError("the radio is off")
        return self._device.broadcast.set_key(command.get("key", ""))

    def status(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """Free heap, what was lost or shed, and the tasks' times. It runs a collection."""
        device = self._device
        session = device.session
        gc.collect()
        return {
            "heap_free_bytes": gc.mem_free(),
            "lost_frames": session.pipeline.front_end.lost_frames if session else 0,
            "shed_waves": device.outbox.shed_waves,
            "shed_events": device.outbox.queue.overruns,
            "radio": device.broadcast.status() if device.broadcast else None,
            "tasks": {
                task.name: {
                    "worst_us": task.worst_us,
                    "busy_us": task.busy_us,
                    "missed_deadlines": task.missed_deadlines,
                }
                for task in (session.scheduler.tasks if session else ())
            },
        }


def _nothing() -> None:
    pass
