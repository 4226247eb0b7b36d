"""Finds the `with occasional:` blocks of the sources."""

import ast

from beatkeeper.image.linker.program import Program
from beatkeeper.image.linker.text import replace_nodes, statements


def drop_marker(tree: ast.Module) -> None:
    """`with occasional:` becomes `with ...:`, which needs no import."""

    def replacement(node: ast.AST) -> ast.AST | None:
        match node:
            case ast.ImportFrom("firmware.core.occasional"):
                return None
            case ast.With([ast.withitem(ast.Name("occasional")) as item]):
                item.context_expr = ast.Constant(...)
        return node

    if any(getattr(each, "module", "") == "firmware.core.occasional" for each in statements(tree)):
        replace_nodes(tree, replacement)


def defer_settings(tree: ast.Module) -> None:
    """Turn each SETTINGS into a function that makes them, so that they can be occasional too."""
    scopes = [tree, *(node for node in tree.body if isinstance(node, ast.ClassDef))]
    in_class = {each for scope in scopes[1:] for each in scope.body}
    declarations = {each for scope in scopes for each in scope.body}
    deferred: set[ast.AST] = set()

    def replacement(node: ast.AST) -> ast.AST:
        match node:
            case ast.Assign([ast.Name("SETTINGS")], value) if node in declarations:
                text = "@staticmethod\n" * (node in in_class) + "def SETTINGS(): pass"
                function = ast.parse(text).body[0]
                assert isinstance(function, ast.FunctionDef)
                function.body = [ast.copy_location(ast.Return(value), node)]
                return function
            case ast.Name("SETTINGS") | ast.Attribute(_, "SETTINGS") if node not in deferred:
                deferred.add(node)
                return ast.Call(node, [], [])
        return node

    replace_nodes(tree, replacement)


def is_block(node: ast.AST) -> bool:
    return isinstance(node, ast.With) and ast.unparse(node.items[0]) == "..."


def loops_over_classes(
    program: Program, function: ast.FunctionDef
) -> dict[ast.stmt, tuple[ast.For, list[ast.expr]]]:
    """Each block straight inside the likes of `for kind in STAGES:`, with its loop and classes."""
    found = {}
    for loop in (each for each in statements(function) if isinstance(each, ast.For)):
        listed = program.symbols.get(loop.iter)
        for statement in (
            program.modules[listed.module].tree.body if listed and program.is_ours(listed) else ()
        ):
            match statement:
                case ast.Assign([name], ast.Tuple(kinds)) if program.symbols.get(name) == listed:
                    if all(kind in program.symbols for kind in kinds):
                        found |= dict.fromkeys(filter(is_block, loop.body), (loop, kinds))
    return found
