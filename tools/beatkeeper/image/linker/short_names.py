"""Each distinct name costs its length and eight bytes, so private ones share a few short names."""

import ast
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from beatkeeper.image.linker.scopes import name_of, rename
from beatkeeper.image.linker.text import walk


def short_names() -> Iterator[str]:
    """For globals and members. Locals have a series of their own, so they hide none of these."""
    return (f"_{number}" for number in itertools.count())


def shorten_private_members(trees: Sequence[ast.Module]) -> None:
    """Only those that are reached through `self` alone. A subclass goes on from its base's."""
    nodes = [node for tree in trees for node in walk(tree)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    members = {kind: _private_members(kind) for kind in classes}
    fixed = _reached_from_outside(nodes, {node for found in members.values() for node in found})
    by_name = {kind.name: kind for kind in classes}
    aliases = {node.asname: node.name for node in nodes if isinstance(node, ast.alias)}
    by_name |= {new: by_name[name] for new, name in aliases.items() if new and name in by_name}
    namesakes = Counter(kind.name for kind in classes)
    parents = {kind: _bases(kind, by_name) for kind in classes}

    def family(kind: ast.ClassDef) -> list[ast.ClassDef]:
        """Its ancestors, the oldest first, and itself."""
        return [*(older for parent in parents[kind] for older in family(parent)), kind]

    for kind in classes:
        if len(parents[kind]) > 1 or any(namesakes[base.name] > 1 for base in parents[kind]):
            related = {each.name for each in family(kind)}
            unsure = [each for each in classes if each.name in related]
            fixed.update(_member_name(node) for each in unsure for node in members[each])
    names = {kind: [_member_name(node) for node in members[kind]] for kind in classes}
    for kind in classes:
        own = dict.fromkeys(n for each in family(kind) for n in names[each] if n not in fixed)
        short = dict(zip(own, short_names(), strict=False))
        for node, name in zip(members[kind], names[kind], strict=True):
            if isinstance(node, ast.Attribute):
                node.attr = short.get(name, name)
            else:
                rename(node, short.get(name, name))


def _bases(kind: ast.ClassDef, classes: dict[str, ast.ClassDef]) -> list[ast.ClassDef]:
    names = [ast.unparse(base).rpartition(".")[2] for base in kind.bases]
    return [classes[name] for name in names if classes.get(name, kind) is not kind]


def _member_name(node: ast.AST) -> str:
    return node.attr if isinstance(node, ast.Attribute) else name_of(node) or ""


def _private_members(kind: ast.ClassDef) -> list[ast.AST]:
    found: list[ast.AST] = [node for node in kind.body if isinstance(node, ast.FunctionDef)]
    for node in walk(kind):
        match node:
            case ast.Attribute(ast.Name("self") | ast.Call(ast.Name("super"))):
                found.append(node)
    return [n for n in found if _member_name(n)[0] == "_" and not _member_name(n).startswith("__")]


def _reached_from_outside(nodes: list[ast.AST], members: set[ast.AST]) -> set[str]:
    """Strings for getattr, class variables, and what is reached through another object."""
    names = set()
    for node in nodes:
        match node:
            case ast.Constant(str(name)) | ast.Attribute(_, name) if node not in members:
                names.add(name)
            case ast.ClassDef(body=body):
                for statement in body:
                    parts = getattr(statement, "decorator_list", [statement])
                    found = (each for part in parts for each in walk(part))
                    names.update(each.id for each in found if isinstance(each, ast.Name))
    return names


def shorten_parameters(trees: Sequence[ast.Module]) -> None:
    """Not one whose name is a keyword argument anywhere, or a string, as the keys for ** are."""
    fixed = {"self"}
    for node in (node for tree in trees for node in walk(tree)):
        match node:
            case ast.keyword(str(name)) | ast.Constant(str(name)):
                fixed.add(name)
            case ast.Nonlocal(names):
                fixed.update(names)
    scopes = [scope for tree in trees for scope in (tree, *tree.body)]
    bodies = [scope.body for scope in scopes if isinstance(scope, ast.Module | ast.ClassDef)]
    for function in (node for body in bodies for node in body):
        if isinstance(function, ast.FunctionDef):
            own = [parameter.arg for parameter in function.args.args if parameter.arg not in fixed]
            short = {name: f"_p{number}" for number, name in enumerate(own)}
            inside = (node for statement in function.body for node in walk(statement))
            for node in (*function.args.args, *inside):
                if isinstance(node, ast.arg):
                    node.arg = short.get(node.arg, node.arg)
                elif (name := name_of(node)) in short:
                    rename(node, short[name])
