"""Compacted viper must compute what mpy-cross's own does. Random kernels are run both ways."""

import random
import subprocess

import pytest

from beatkeeper import image
from beatkeeper.image.compact import thumb
from beatkeeper.image.compact.line_numbers import first_line_only
from beatkeeper.image.compact.mpy_file import rewrite_bytecode, rewrite_viper
from beatkeeper.image.compact.passes import compact
from beatkeeper.simulation.runtimes import unix_port_command
from support import needs_micropython
from support.emulated import needs_emulator, observe

KERNELS = 24
NUMBERS = (0, 1, 2, 3, 7, 8, 31, 200, 255, 256, 511, 32768, 100_000, (1 << 29) - 1, -1, -300)
VARIABLES = ("n", "a", "b", "c", "d")

DRIVER = f"""
import array, binascii, time
time.sleep_ms(100)
class State:
    def mix(self, x, y):
        self.x = (self.x * 3 + x - y) & 0xFFFF
        if self.x % 61 == 0:
            raise ValueError
        return self.x
for name in "plain", "compacted":
    module = __import__(name)
    for index in range({KERNELS}):
        for seed in 0, 5, -77, 123456:
            state = State()
            state.x = seed
            words = array.array("i", (seed * i * 977 + i for i in range(8)))
            try:
                result = getattr(module, "kernel%d" % index)(state, seed, words)
            except ValueError:
                result = "raised"
            print(name, index, result, state.x, binascii.hexlify(words))
"""


def expression(pick, depth):
    if depth == 0 or pick.random() < 0.15:
        return pick.choice([*VARIABLES, str(pick.choice(NUMBERS)), str(pick.choice(NUMBERS))])
    x, y, z = (expression(pick, depth - 1) for _ in range(3))
    if x.lstrip("-").isdecimal() and y.lstrip("-").isdecimal():
        y = pick.choice(VARIABLES)  # the compiler would fold the two, perhaps beyond an int
    return pick.choice(
        [
            *(f"({x} {operator} {y})" for operator in "+-+-*&|^"),
            f"(({x} ^ a) {pick.choice(['<<', '>>'])} {pick.choice([0, 1, 5, 31, f'({y} & 15)'])})",
            f"({x} {pick.choice(['//', '%'])} ({y} & 63 | 1))",
            f"int(uint({x}) >> 3)",
            f"({x} if {condition(pick, depth - 1)} else {z})",
            f"int({x} < {y})",
            f"({pick.choice('-~')}{pick.choice(VARIABLES)})",
            f"{pick.choice(['p8', 'p16', 'p32'])}[{pick.choice([f'{x} & 7', 3])}]",
            pick.choice(["int(state.x)", "int(OFFSET)", f"int(state.mix({x} & 255, {y} & 15))"]),
        ]
    )


def condition(pick, depth):
    x, y = expression(pick, depth), expression(pick, depth)
    test = pick.choice([*(f"{x} {sign} {y}" for sign in ("<", "<=", "==", "!=", ">", ">=")), x])
    if depth and pick.random() < 0.4:
        return f"{test} {pick.choice(['and', 'or', 'and not'])} ({condition(pick, depth - 1)})"
    return test


def block(pick, depth, in_loop=False):
    lines = []
    for _ in range(pick.randint(2, 4)):
        value, variable = expression(pick, 2), pick.choice(VARIABLES)
        kind = pick.randrange(8 if depth else 5)
        if kind < 3:
            lines.append(f"{variable} {pick.choice(['=', '+=', '^='])} {value}")
        elif kind == 3:
            place = f"{pick.choice(['p8', 'p16', 'p32'])}[{pick.choice([f'{variable} & 7', 2])}]"
            lines.append(f"{place} {pick.choice(['=', '+='])} {value}")
        elif kind == 4:
            leave = pick.choice(["break", "continue"]) if in_loop else f"state.x = {value} & 4095"
            lines += [f"if {condition(pick, 1)}:", f" {leave}"]
        elif kind == 5:
            lines += [f"for i{depth} in range({variable} & 7):", f" {variable} += i{depth}"]
            lines += indented(block(pick, depth - 1, True))
        else:
            lines += [f"if {condition(pick, 1)}:", *indented(block(pick, depth - 1, in_loop))]
            lines += ["else:", *indented(block(pick, depth - 1, in_loop))]
    return lines


def indented(lines):
    return [" " + line for line in lines]


def random_kernels(seed):
    pick = random.Random(seed)
    lines = ["OFFSET = 9"]
    for index in range(KERNELS):
        lines += ["@micropython.viper", f"def kernel{index}(state, n: int, words) -> int:"]
        start = ["p8 = ptr8(words)", "p16 = ptr16(words)", "p32 = ptr32(words)"]
        start += ["a = n + 1", "b = 7", "c = p32[1]", "d = 0 - n"]
        lines += indented([*start, *block(pick, 2), "return n + 3 * a + 5 * b + 7 * c + 11 * d"])
    return image.compile_module("kernels.py", "\n".join(lines) + "\n", "armv6m")


def test_a_file_is_unchanged_but_for_its_viper():
    plain = random_kernels(0)
    assert rewrite_viper(plain, lambda code: code) == plain
    assert len(rewrite_viper(plain, compact)) < 0.8 * len(plain)


def test_a_function_with_an_unfamiliar_instruction_is_left_alone():
    move_twice, add_with_carry, leave = b"\x08\x46" * 2, b"\x48\x41", b"\x00\xbd"
    assert compact(move_twice + leave) == b"\x08\x46" + leave
    assert compact(move_twice + add_with_carry + leave) == move_twice + add_with_carry + leave
    with pytest.raises(thumb.Unfamiliar):
        thumb.decode(add_with_carry)


@pytest.mark.slow
@needs_emulator
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 20))]
)
def test_random_kernels_give_the_same_results(seed):
    plain = random_kernels(seed)
    files = {"plain.mpy": plain, "compacted.mpy": rewrite_viper(plain, compact)}
    seen = observe(5, {**files, "main.py": DRIVER.encode()})
    lines = b"".join(observation.sent for observation in seen).decode().splitlines()
    results = [
        [line.removeprefix(name) for line in lines if line.startswith(name)]
        for name in ("plain", "compacted")
    ]
    assert len(results[0]) == 4 * KERNELS
    assert results[0] == results[1]


@needs_micropython
def test_a_function_with_only_its_first_line_runs_and_fails_there(tmp_path):
    parameters = ", ".join(f"p{number}=0" for number in range(70))
    source = "\n" * 3000 + f"def divide(a, {parameters}, *, b, c=2):\n    d = 1\n"
    source += "    d += 1\n" * 80 + "    return (lambda: a + b + c + d)() + 1 // b\n"
    whole = image.compile_module("numbers.py", source, "armv6m")
    cut = rewrite_bytecode(whole, first_line_only)
    (tmp_path / "numbers.mpy").write_bytes(cut)
    program = f"import sys; sys.path[:] = [{str(tmp_path)!r}]; from numbers import divide; "
    program += "print(divide(5, b=1)); divide(5, b=0)"
    done = subprocess.run(unix_port_command(program), capture_output=True, text=True)
    assert done.stdout.startswith("90") and "line 3002, in divide" in done.stdout + done.stderr
    assert len(cut) < len(whole) - 70
