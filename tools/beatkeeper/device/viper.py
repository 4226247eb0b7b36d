"""Viper on CPython: its pointer casts, and checks for all that would differ on the chip.

CPython never wraps, and the chip never complains. In strict mode a kernel raises instead of
leaving 32 bits, indexing out of bounds, storing a negative number (which the 64-bit unix port
would load differently) or handing out an integer too large to be a small one (which allocates).
"""

import ast
from collections.abc import Callable
from typing import Any

_FORMATS = {1: "B", 2: "H", 4: "i"}


def _cast(item_bytes: int) -> Callable[[Any], Any]:
    def pointer(buffer: Any) -> Any:  # noqa: ANN401
        if getattr(buffer, "itemsize", 1) == item_bytes:
            return buffer
        return memoryview(buffer).cast("B").cast(_FORMATS[item_bytes])  # pyright: ignore

    return pointer


class _StrictPointer:
    def __init__(self, items: Any) -> None:  # noqa: ANN401
        self._items = items

    def __getitem__(self, index: int) -> int:
        if index < 0:
            raise IndexError(f"a kernel reads index {index}")
        value = self._items[index]
        if value < 0:
            raise OverflowError(f"a kernel loads {value}: buffers hold offset binary")
        return value

    def __setitem__(self, index: int, value: int) -> None:
        if index < 0:
            raise IndexError(f"a kernel writes index {index}")
        if value < 0:
            raise OverflowError(f"a kernel stores {value}: buffers hold offset binary")
        self._items[index] = value


def _strict_cast(item_bytes: int) -> Callable[[Any], _StrictPointer]:
    cast = _cast(item_bytes)
    return lambda buffer: _StrictPointer(cast(buffer))


def _int32(value: object) -> object:
    if type(value) is int and not -(1 << 31) <= value < 1 << 31:
        raise OverflowError(f"{value} does not fit the chip's 32 bits")
    return value


def _small_int(value: object) -> object:
    if type(value) is int and not -(1 << 30) <= value < 1 << 30:
        raise OverflowError(f"{value} is not a small integer on the chip, so it allocates")
    return value


def _shift_count(count: int) -> int:
    if not 0 <= count < 32:
        raise OverflowError(f"a shift by {count} differs between processors")
    return count


BUILTINS = {"ptr8": _cast(1), "ptr16": _cast(2), "ptr32": _cast(4)}
STRICT_BUILTINS = {
    "ptr8": _strict_cast(1),
    "ptr16": _strict_cast(2),
    "ptr32": _strict_cast(4),
    "_int32": _int32,
    "_small_int": _small_int,
    "_shift_count": _shift_count,
}


def _checked(check: str, value: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(check, ast.Load()), [value], []), value)


class _KernelChecks(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _checked("_shift_count", node.right)
        can_grow = isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.LShift)
        return _checked("_int32", node) if can_grow else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        current = ast.parse(ast.unparse(node.target), mode="eval").body
        for part in ast.walk(current):
            ast.copy_location(part, node)
        value = ast.copy_location(ast.BinOp(current, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Assign(self, node: ast.Assign) -> ast.stmt:
        self.generic_visit(node)
        if any(isinstance(target, ast.Attribute) for target in node.targets):
            node.value = _checked("_small_int", node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if not (isinstance(node.func, ast.Name) and node.func.id in ("int", "range")):
            node.args = [_checked("_small_int", argument) for argument in node.args]
        return node

    def visit_Return(self, node: ast.Return) -> ast.stmt:
        self.generic_visit(node)
        if node.value:
            node.value = _checked("_small_int", node.value)
        return node


def add_checks(module: ast.Module) -> ast.Module:
    """Rewrite the module's viper functions to call the checks in STRICT_BUILTINS."""
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef) and any(
            ast.unparse(decorator) == "micropython.viper" for decorator in node.decorator_list
        ):
            _KernelChecks().generic_visit(node)
    return ast.fix_missing_locations(module)
