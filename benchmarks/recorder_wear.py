"""A week of the event recorder on the real littlefs: its space, and the wear on the flash."""

from beatkeeper import image
from beatkeeper.device.boards import find_board
from beatkeeper.download import records
from beatkeeper.evaluation.wear import BLOCK_BYTES, PICO_BLOCKS, PICO_W_BLOCKS, Flash, Wearer
from beatkeeper.simulation.emulator.flash_memory import filesystem

RATED_ERASES = 100_000  # of each block of a Pico's W25Q16JV
ALARMS = ("rate_high", "lead_off", "v_run", "bigeminy", "vt")
ALARM_S = 5
# A board, its blocks, a name, the seconds from one alarm to the next, and the days that are played.
WEEKS = (
    ("picow-ads1292", PICO_W_BLOCKS, "Ten alarms a day", 8640, 7),
    ("pico-ads1292", PICO_BLOCKS, "Bad: an alarm every five minutes", 300, 7),
    ("picow-ads1292", PICO_W_BLOCKS, "An alarm every 20 s; one day, times seven", 20, 1),
)


def main() -> None:
    print("| Board | Week | Strips kept | Dropped | Trend | Blocks in use | Erases |", end="")
    print(" Of the most worn block | Its life |\n" + "|---" * 9 + "|")
    for name, blocks, title, apart_s, days in WEEKS:
        flash = Flash(filesystem(image.build(find_board(name)), blocks * BLOCK_BYTES))
        print(f"| `{name}` | {title} | {wear(flash, apart_s, days)} |", flush=True)


def wear(flash: Flash, apart_s: int, days: int) -> str:
    wearer = Wearer(flash)
    for number in range(days * 86_400 // apart_s):
        wearer.live(apart_s - ALARM_S)
        wearer.alarm(ALARMS[number % len(ALARMS)], True)
        wearer.live(ALARM_S)
        wearer.alarm(ALARMS[number % len(ALARMS)], False)
    files = wearer.stored().files
    if wearer.scribe.problem:
        raise wearer.scribe.problem
    (boot,) = records.parse(files).boots
    times = 7 // days
    most = times * max(flash.chip.erases.values())
    cells = (
        sum(name.startswith("strip") for name in files),
        f"{times * records.dropped(list(files), 'strip'):,}",
        f"{len(boot.trend) / 1440:.1f} days",
        f"{flash.disk.used_block_count} of {flash.blocks}",
        f"{times * flash.chip.erase_count:,}",
        f"{most:,}",
        f"{RATED_ERASES / most / 52:.1f} years",
    )
    return " | ".join(map(str, cells))


if __name__ == "__main__":
    main()
