"""What each Python function cost on the emulated processor."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from beatkeeper.image.linker.origins import Origins

CLOCK_HZ = 125_000_000

# The profiler knows addresses only. Objects never move, so the REPL can name them afterwards.
NAMING_PROGRAM = """\
import sys
def show(module, name, value):
    if callable(value):
        print("@", id(module), id(value), name)
for module in sys.modules.values():
    print("@", id(module), id(module), module.__name__)
    for name, value in module.__dict__.items():
        if not isinstance(value, type):
            show(module, name, value)
        elif module.__name__.startswith("firmware"):
            for member in value.__dict__:
                show(module, name + "." + member, getattr(value, member))
print("@", "end")
"""
NAMING_END = b"@ end"


@dataclass(frozen=True)
class Cost:
    """A function as reached by one chain of calls. Times include those of its callees."""

    name: str
    module: str
    cpu_percent: float
    calls_per_s: float
    worst_us: float
    allocated_bytes: int  # by the function itself
    borrowed_bytes: int  # taken and given back, as is the frame of a large bytecode function
    callees: tuple["Cost", ...]

    @property
    def own_percent(self) -> float:
        return self.cpu_percent - sum(callee.cpu_percent for callee in self.callees)

    def walk(self, callers: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "Cost"]]:
        """This and all below it, each with the names that lead to it."""
        path = (*callers, self.name)
        yield path, self
        for callee in self.callees:
            yield from callee.walk(path)


class Names:
    def __init__(self, printed: bytes, origins: Origins | None = None) -> None:
        """`printed` holds what NAMING_PROGRAM printed on an image with these origins."""
        self._origins = origins or Origins()
        self._names: dict[tuple[int, int], str] = {}
        for line in printed.decode(errors="replace").splitlines():
            match line.rpartition("@ ")[2].split():
                case [module, address, name] if module.isdecimal() and address.isdecimal():
                    self._names[int(module), int(address)] = name

    def module(self, address: int) -> str:
        return self._names.get((address, address), "MicroPython")

    def function(self, module: int, address: int) -> str:
        """A property or a nested function has no name here."""
        short = self.module(module).rpartition(".")[2]
        name = self._names.get((module, address), "(unnamed)")
        name = self._origins.function(self.module(module), name)
        return name if "." in name else f"{short}.{name}"


def costs(profile: dict[str, Any], names: Names) -> Cost:
    """The tree under the innermost function that ran throughout: the main loop."""
    seconds = profile["durationNs"] / 1e9

    def cost_of(call: dict[str, Any]) -> Cost:
        callees = sorted(call["callees"], key=lambda callee: -callee["cycles"])
        return Cost(
            name=names.function(call["module"], call["address"]),
            module=names.module(call["module"]),
            cpu_percent=100 * call["cycles"] / CLOCK_HZ / seconds,
            calls_per_s=call["count"] / seconds,
            worst_us=1e6 * call["worstCycles"] / CLOCK_HZ,
            allocated_bytes=call["allocatedBytes"],
            borrowed_bytes=call["borrowedBytes"],
            callees=tuple(map(cost_of, callees)),
        )

    root = profile["root"]
    while [callee["cycles"] for callee in root["callees"]] == [root["cycles"]]:
        root = root["callees"][0]
    return cost_of(root)


def heap_by_module(usage: dict[str, int], names: Names) -> dict[str, int]:
    """Largest first."""
    total: Counter[str] = Counter()
    for address, size in usage.items():
        total[names.module(int(address))] += size
    return dict(total.most_common())
