"""PIO programs. The assembler supplies the names that these functions use."""

# ruff: noqa: F821
# pyright: reportUndefinedVariable=false

from micropython import const
from rp2 import PIO, asm_pio

READER_HZ = const(12_500_000)  # three cycles a bit: SCK at 4.2 MHz
ONE_SHOT_HZ = const(10_000)


def frame_reader(drdy_gpio: int) -> object:
    """At each fall of DRDY, read a frame in SPI mode 1 and push it as 24-bit words.

    Side-set is SCK, set is CS, in is MISO. First send it the frame's bits, less one.
    """

    def program() -> None:
        pull().side(0)
        wrap_target()
        wait(1, gpio, drdy_gpio).side(0)
        wait(0, gpio, drdy_gpio).side(0)
        set(pins, 0).side(0)  # pyright: ignore
        mov(x, osr).side(0)
        label("bit")
        nop().side(1)
        in_(pins, 1).side(0)
        jmp(x_dec, "bit").side(0)
        set(x, 6).side(0)  # pyright: ignore
        label("hold")  # 9 us, for the four chip clocks before CS may rise
        jmp(x_dec, "hold").side(0)[15]
        set(pins, 1).side(0)  # pyright: ignore
        wrap()

    return asm_pio(
        sideset_init=PIO.OUT_LOW,
        set_init=PIO.OUT_HIGH,
        in_shiftdir=PIO.SHIFT_LEFT,
        autopush=True,
        push_thresh=24,
    )(program)


def _one_shot(idle_level: int) -> object:
    """For each word it is sent, hold the set pin active for one millisecond more than that."""

    def program() -> None:
        pull()
        mov(x, osr)
        set(pins, 1 - idle_level)  # pyright: ignore
        label("active")
        jmp(x_dec, "active")[9]
        set(pins, idle_level)  # pyright: ignore

    return asm_pio(set_init=PIO.OUT_HIGH if idle_level else PIO.OUT_LOW)(program)


one_shot = _one_shot(0)
inverted_one_shot = _one_shot(1)
