"""Tells a module's globals from the locals that hide them."""

import ast
from collections.abc import Iterator, Sequence

from beatkeeper.image.linker.text import children, walk

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def bound_name(node: ast.AST) -> str | None:
    """The name to which this node gives a value."""
    if isinstance(node, ast.Name):
        return None if isinstance(node.ctx, ast.Load) else node.id
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    return getattr(node, "name", None)  # of a function, a class or a caught exception


def name_of(node: ast.AST) -> str | None:
    return node.id if isinstance(node, ast.Name) else bound_name(node)


def rename(node: ast.AST, name: str) -> None:
    if isinstance(node, ast.Name):
        node.id = name
    elif isinstance(node, ast.alias):
        node.asname = node.asname if name == bound_name(node) else name
    else:
        node.name = name  # pyright: ignore[reportAttributeAccessIssue]


def global_mentions(tree: ast.Module) -> list[ast.AST]:
    """Every node that reads or binds one of the module's globals, or a built-in."""
    return list(_mentions(_in_scope(tree.body), set(), set()))


def _mentions(nodes: list[ast.AST], own: set[str], outer: set[str]) -> Iterator[ast.AST]:
    """`own` are the names of this scope, and `outer` those that a function within it sees."""
    for node in nodes:
        if (name := name_of(node)) and name not in own:
            yield node
        if isinstance(node, ast.ClassDef):
            members = set(outer)
            for statement in node.body:  # until it binds a name, a class sees the global
                parts = _in_scope([statement])
                binding = {each: name for each in parts if (name := bound_name(each))}
                yield from (
                    each for each in _mentions(parts, members, outer) if each not in binding
                )
                members.update(binding.values())
        elif isinstance(node, _FUNCTIONS + _COMPREHENSIONS):
            inside = _in_scope(_inside(node))
            names = (outer | _locals(node, inside)) - _declared_global(inside)
            yield from _mentions(inside, names, names)


def _in_scope(nodes: Sequence[ast.AST]) -> list[ast.AST]:
    """These nodes and all within them, but for the insides of other scopes."""
    found = list(nodes)
    for node in found:
        if isinstance(node, _FUNCTIONS):
            defaults = [value for value in node.args.kw_defaults if value]
            found += [*getattr(node, "decorator_list", ()), *node.args.defaults, *defaults]
        elif isinstance(node, ast.ClassDef):
            found += [*node.decorator_list, *node.bases]
        elif isinstance(node, _COMPREHENSIONS):
            found.append(node.generators[0].iter)
        else:
            found += children(node)
    return found


def _inside(scope: ast.AST) -> list[ast.AST]:
    if isinstance(scope, _FUNCTIONS):
        return list(scope.body) if isinstance(scope.body, list) else [scope.body]
    assert isinstance(scope, _COMPREHENSIONS)
    first = scope.generators[0]
    others = [child for child in children(scope) if child is not first]
    return [first.target, *first.ifs, *others]


def _locals(scope: ast.AST, inside: list[ast.AST]) -> set[str]:
    names = {name for node in inside if (name := bound_name(node))}
    if isinstance(scope, _FUNCTIONS):
        names.update(node.arg for node in walk(scope.args) if isinstance(node, ast.arg))
    return names


def _declared_global(inside: list[ast.AST]) -> set[str]:
    declarations = [node for node in inside if isinstance(node, ast.Global)]
    return {name for declaration in declarations for name in declaration.names}
