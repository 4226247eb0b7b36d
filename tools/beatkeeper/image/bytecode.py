"""Turns kernels back into plain Python, where machine code has no room or to show what it saves."""

import ast
from collections.abc import Collection

from beatkeeper.image.linker.origins import functions_of
from beatkeeper.image.linker.text import unparse_on_same_lines

_EMITTERS = ("micropython.viper", "micropython.native")
_CASTS = ("ptr8", "ptr16", "ptr32", "int")

# An ESP32 has 17 kB for machine code that its heap cannot use, and more would come out of the heap.
# These kernels save the most time for their size, by `beatkeeper bench --bytecode`.
ESP32_MACHINE_CODE = (
    "Bands.listen",
    "BeatShape.cut",
    "BeatTemplates.align",
    "BeatTemplates.compare",
    "ByteRing.put",
    "Channel.compare",
    "Conditioner.run",
    "Decimator.run",
    "FrameDecoder.decode",
    "FrameRing.take",
    "Framer.seal",
    "WaveCoder.gather",
    "_run_layer",
    "crc16",
    "echo",
    "follow",
    "pack",
)


def as_bytecode(path: str, source: str, spared: Collection[str] = ()) -> str:
    """A port's drivers stay as they are, since they reach the hardware through pointers."""
    if path.startswith(("drivers/rp2040/", "drivers/esp32/")) or "@micropython" not in source:
        return source
    tree = ast.parse(source)
    for function, name in functions_of(tree):
        if name in spared:
            continue
        if _EMITTERS[0] in map(ast.unparse, function.decorator_list):
            _DropCasts().visit(function)
        function.decorator_list = [
            each for each in function.decorator_list if ast.unparse(each) not in _EMITTERS
        ]
    return unparse_on_same_lines(tree)


class _DropCasts(ast.NodeTransformer):
    """Nobody would write them in plain Python, where each would cost a call."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) in _CASTS else node
