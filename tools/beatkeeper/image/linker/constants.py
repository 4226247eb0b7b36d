"""Turns each whole-number `const` into a literal, in every module that uses it."""

import ast
from collections.abc import Mapping

from beatkeeper.image.linker.scopes import global_mentions, name_of
from beatkeeper.image.linker.text import replace_nodes


def inline_constants(modules: Mapping[str, ast.Module]) -> None:
    constants = {name: _constants(tree) for name, tree in modules.items()}
    for name, tree in modules.items():
        _inline(tree, name, constants)


def _constant_name(statement: ast.AST) -> str | None:
    match statement:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
            return name
    return None


def _constants(tree: ast.Module) -> dict[str, int]:
    """A module's `const`s can depend only on each other."""
    found: dict[str, object] = {}
    for statement in tree.body:
        if isinstance(statement, ast.Assign) and (name := _constant_name(statement)):
            code = compile(ast.Expression(statement.value), name, "eval")
            found[name] = eval(code, {"const": lambda value: value}, found)
    return {name: value for name, value in found.items() if isinstance(value, int)}


def _inline(tree: ast.Module, module: str, constants: Mapping[str, dict[str, int]]) -> None:
    values = dict(constants[module])
    through: dict[str, dict[str, int]] = {}  # the constants of each imported module
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom):
            offered = constants.get(statement.module or "", {})
            for alias in statement.names:
                if alias.name == "*":
                    values.update({name: offered[name] for name in offered if name[0] != "_"})
                elif alias.name in offered:
                    values[alias.asname or alias.name] = offered[alias.name]
                elif (imported := f"{statement.module}.{alias.name}") in constants:
                    through[alias.asname or alias.name] = constants[imported]
    mentions = set(global_mentions(tree))

    def replacement(node: ast.AST) -> ast.AST | None:
        match node:
            case ast.Assign([target]) if target in mentions and _constant_name(node) in values:
                return None
            case ast.ImportFrom(origin, aliases):
                return _without_constants(
                    node, constants.get(origin or "", {}), aliases[0] in mentions
                )
            case ast.Attribute(ast.Name(owner) as owning, name) if owning in mentions:
                return _literal(through[owner][name]) if name in through.get(owner, {}) else node
            case ast.Name(name, ast.Load()) if node in mentions and name in values:
                return _literal(values[name])
        if node in mentions and name_of(node) in values:
            raise SyntaxError(f"{module} assigns to the constant {name_of(node)}")
        return node

    replace_nodes(tree, replacement)


def _without_constants(
    statement: ast.ImportFrom, offered: dict[str, int], is_global: bool
) -> ast.stmt | None:
    """Within a function, the constants that it imports become its locals."""
    inlined = [alias for alias in statement.names if alias.name in offered]
    # mpy-cross knows `const` without an import.
    statement.names = [a for a in statement.names if a not in inlined and a.name != "const"]
    if is_global or not inlined:
        return statement if statement.names else None
    body: list[ast.stmt] = [statement] if statement.names else []
    body += [ast.parse(f"{a.asname or a.name} = {offered[a.name]}").body[0] for a in inlined]
    return ast.If(ast.Constant(True), body, [])


def _literal(value: int) -> ast.expr:
    """A negative one as an operation, so that it gets its brackets."""
    return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if value < 0 else ast.Constant(value)
