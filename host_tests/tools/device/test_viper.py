"""Strict mode must notice what it is there to notice."""

import ast
from array import array
from types import SimpleNamespace

import pytest

from beatkeeper.device import viper


def kernel(body):
    source = f"@micropython.viper\ndef kernel(x, buffer):\n    p = ptr32(buffer)\n    {body}"
    names = {"micropython": SimpleNamespace(viper=lambda f: f), **viper.STRICT_BUILTINS}
    exec(compile(viper.add_checks(ast.parse(source)), "kernel", "exec"), names)
    return names["kernel"]


@pytest.mark.parametrize(
    "body",
    [
        "return x * x >> 20",
        "x <<= 15",
        "return x << 14",
        "p[0] = 0 - x",
        "return p[1]",
        "return p[x - 65537]",
        "return x >> 32",
    ],
)
def test_what_would_differ_on_the_chip_raises(body):
    with pytest.raises((OverflowError, IndexError)):
        kernel(body)(65536, array("i", [0, -1]))


def test_the_whole_range_of_32_bits_is_allowed_inside_a_kernel():
    assert kernel("return (x * 32767 + 65535) >> 16")(65536, array("i")) == 32767
