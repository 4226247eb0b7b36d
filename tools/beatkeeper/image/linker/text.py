"""Between source text and syntax trees."""

import ast
from collections.abc import Callable

_LEAVES = (ast.Name, ast.Constant)


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def children(node: ast.AST) -> list[ast.AST]:
    """Without operators and contexts, which are half of all nodes."""
    found = []
    for field in node._fields:
        value = getattr(node, field, None)
        if type(value) is list:
            found += [each for each in value if hasattr(each, "_fields")]
        elif getattr(value, "_fields", None):
            found.append(value)
    return found


def walk(tree: ast.AST) -> list[ast.AST]:
    """Several times quicker than `ast.walk`."""
    nodes = [tree]
    for node in nodes:
        if type(node) not in _LEAVES:
            nodes += children(node)
    return nodes


def replace_nodes(tree: ast.AST, replacement: Callable[[ast.AST], ast.AST | None]) -> None:
    """Outermost first. A statement whose replacement is None is left out."""

    def replaced(node: ast.AST) -> ast.AST | None:
        new = replacement(node)
        if new is not None and new is not node:
            for part in walk(new):
                if not hasattr(part, "lineno"):
                    ast.copy_location(part, node)
            ast.copy_location(new, node)
        if new is not None and type(new) not in _LEAVES:
            replace_nodes(new, replacement)
        return new

    for field in tree._fields:
        value = getattr(tree, field, None)
        if getattr(value, "_fields", None):
            setattr(tree, field, replaced(value))  # pyright: ignore[reportArgumentType]
        elif type(value) is list and value and isinstance(value[0], ast.stmt):
            kept = list(filter(None, map(replaced, value)))
            filler = (
                [] if isinstance(tree, ast.Module) else [ast.copy_location(ast.Pass(), value[0])]
            )
            value[:] = kept or filler
        elif type(value) is list:
            value[:] = [replaced(each) if isinstance(each, ast.AST) else each for each in value]


def statements(tree: ast.AST) -> list[ast.stmt]:
    found: list[ast.AST] = [tree]
    for node in found:
        for field in ("body", "handlers", "orelse", "finalbody"):
            block = getattr(node, field, None)
            found += block if type(block) is list else ()
    return [node for node in found if isinstance(node, ast.stmt)]


def unparse_on_same_lines(tree: ast.Module) -> str:
    original = statements(tree)
    for node in original:
        match node:
            case ast.Expr(ast.Constant(str())):
                node.value = ast.Constant(None)  # a docstring, which would take several lines
    lines = [line for line in ast.unparse(tree).split("\n") if line]
    written = statements(ast.parse("\n".join(lines)))
    wanted = {new.lineno: old.lineno for new, old in zip(written, original, strict=True)}
    for statement in written:
        if isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Tuple):
            # `a, b = (c, d)` builds a tuple on MicroPython, and `a, b = c, d` does not.
            lines[statement.lineno - 1] = _without_brackets(statement, lines[statement.lineno - 1])
    placed: list[str] = []
    for number, line in enumerate(lines, 1):
        placed += [""] * (wanted.get(number, 0) - 1 - len(placed))
        placed.append(line)
    return "\n".join(placed) + "\n"


def _without_brackets(assignment: ast.Assign, line: str) -> str:
    if not isinstance(assignment.value, ast.Tuple):
        return line
    target, _, value = line.partition(" = ")
    return f"{target} = {value[1:-1]}" if value.startswith("(") else line
