"""Things that can be done to a simulated board at a given moment. See `simulation.setup.Cue`."""

from .clock import Reset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .board import SimulatedBoard


class Cues:
    def __init__(self, board: "SimulatedBoard") -> None:
        self._board = board

    def send(self, data_hex: str) -> None:
        """Bytes from the host; 03 is Ctrl-C."""
        self._board.serial.deliver(bytes.fromhex(data_hex))

    def host(self, is_open: bool, bytes_per_s: int | None = None) -> None:
        """The host closes the port, or reads it at this speed."""
        self._board.serial.set_host(is_open, bytes_per_s)

    def usb(self, action: str) -> None:
        """Actions: suspend, as when the host sleeps or the cable is pulled; resume; replug."""
        self._board.serial.set_awake(action != "suspend")

    def drive(self, pin: str, level: int) -> None:
        wire = self._board.gpio[self._board.pins[pin]]
        wire.forced = True
        wire.drive(level)

    def stall(self, duration_ms: float) -> None:
        """The processor is busy, as in a collection, and serves no soft interrupt."""
        self._board.clock.stall(round(duration_ms * 1_000_000))

    def hang(self, duration_ms: float) -> None:
        """The scheduler is held up, as by a loop in bytecode, but soft interrupts are served."""
        self._board.clock.sleep(round(duration_ms * 1_000_000))

    def reset(self, kind: str) -> None:
        """Kinds: power, watchdog, panic, or soft, after which only boot.py runs."""
        raise Reset(kind)

    def slow_flash(self, stall_ms: int) -> None:
        self._board.flash_stall_ms = stall_ms

    def cut_power_in_flash(self, after_commits: int) -> None:
        self._board.commits_before_power_cut = after_commits

    def reset_chip(self) -> None:
        self._board.chip.reset()

    def stop_chip(self) -> None:
        self._board.chip.conversions.stop()

    def plug_chip(self, present: bool) -> None:
        self._board.chip.present = present
        self._board.chip.reset()

    def corrupt_chip(self, address: int, value: int) -> None:
        self._board.chip.corrupt(address, value)

    def radio(self, action: str) -> None:
        """Actions: connect or disconnect a phone; jam or unjam the radio."""
        getattr(self._board.bluetooth.radio, action)()

    def spoil_radio(self, kind: str) -> None:
        """From now on, starting the radio brings a reset of this kind."""
        self._board.bluetooth.radio.crash = kind

    def break_once(self, module: str, owner: str, method: str) -> None:
        """The next call of a method of the firmware raises."""
        self._break(getattr(self._board.load(module), owner), method, ZeroDivisionError(method), 1)

    def run_out_of_memory(self, module: str, owner: str, method: str, calls: int) -> None:
        """In so many of the next calls of a method of the firmware."""
        error = MemoryError("memory allocation failed")
        self._break(getattr(self._board.load(module), owner), method, error, calls)

    def slow_down(self, module: str, owner: str, method: str, duration_ms: float) -> None:
        """From now on, a method of the firmware takes time. All others take none."""
        kind = getattr(self._board.load(module), owner)
        quick = getattr(kind, method)

        def slow(*arguments: object) -> object:
            self.hang(duration_ms)
            return quick(*arguments)

        setattr(kind, method, slow)

    def _break(self, kind: type, method: str, error: Exception, calls: int) -> None:
        sound = getattr(kind, method)
        calls_left = [calls]

        def broken(*_arguments: object) -> None:
            calls_left[0] -= 1
            if not calls_left[0]:
                setattr(kind, method, sound)
            raise error

        setattr(kind, method, broken)

    def watch_heap(self, lock: bool) -> None:
        self._board.heap.begin(lock)
