"""Virtual time, and the queue of soft callbacks that a sleep gives a turn."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NEVER = 1 << 61
_SOFT_QUEUE_DEPTH = 8


class Reset(BaseException):
    """Unwinds the firmware without its knowledge. The kind is power, watchdog, panic or soft."""


class Alarm:
    """Something that the hardware does at `due_ns`, whatever the processor is busy with."""

    def __init__(self, action: "Callable[[], None]") -> None:
        self.action = action
        self.due_ns = NEVER


class Clock:
    def __init__(self) -> None:
        self.now_ns = 0
        self.interrupted = False  # a Ctrl-C is waiting to be raised
        self.raised_interrupt = False
        self._alarms: list[Alarm] = []
        self._callbacks: list[Any] = [None] * _SOFT_QUEUE_DEPTH
        self._arguments: list[Any] = [None] * _SOFT_QUEUE_DEPTH
        self._queued = self._served = 0
        self._in_callback = False

    def alarm(self, action: "Callable[[], None]") -> Alarm:
        alarm = Alarm(action)
        self._alarms.append(alarm)
        return alarm

    def schedule(self, callback: "Callable[[Any], object]", argument: object) -> None:
        """Queue a soft callback. As on both ports, one too many is dropped without a word."""
        if self._queued - self._served == _SOFT_QUEUE_DEPTH:
            return
        self._callbacks[self._queued % _SOFT_QUEUE_DEPTH] = callback
        self._arguments[self._queued % _SOFT_QUEUE_DEPTH] = argument
        self._queued += 1

    def stall(self, duration_ns: int) -> None:
        """Let time pass with the processor busy: alarms ring, soft callbacks wait."""
        end_ns = self.now_ns + duration_ns
        while self._ring_next(end_ns):
            pass

    def sleep(self, duration_ns: int) -> None:
        end_ns = self.now_ns + duration_ns
        self._serve_callbacks()
        while not self.interrupted and self._ring_next(end_ns):
            self._serve_callbacks()
        if self.interrupted:
            self.interrupted = False
            self.raised_interrupt = True
            raise KeyboardInterrupt

    def forget_callbacks(self) -> None:
        self._served = self._queued

    def _ring_next(self, end_ns: int) -> bool:
        first = None
        due_ns = end_ns + 1
        for alarm in self._alarms:
            if alarm.due_ns < due_ns:
                first = alarm
                due_ns = alarm.due_ns
        if first is None:
            self.now_ns = max(self.now_ns, end_ns)
            return False
        self.now_ns = max(self.now_ns, due_ns)
        first.due_ns = NEVER
        first.action()
        return True

    def _serve_callbacks(self) -> None:
        if self._in_callback or self._served == self._queued:
            return
        self._in_callback = True
        try:
            while self._served < self._queued:
                slot = self._served % _SOFT_QUEUE_DEPTH
                self._served += 1
                self._callbacks[slot](self._arguments[slot])
        finally:
            self._in_callback = False
