"""Rewrites the device's sources to take less of the heap, in which all loaded code lives.

mpy-cross sees one file at a time. With every file in view, a `const` of another module becomes a
literal, and parameters and private attributes share a few short names. Functions keep their names
and statements their line numbers, so a traceback still leads to the source.
"""

import ast
from collections import Counter
from collections.abc import Mapping


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """Sources by path, such as firmware/main.py."""
    trees = {path: ast.parse(text, path) for path, text in sources.items()}
    modules = {module_name(path): tree for path, tree in trees.items()}
    constants = {name: _constants(tree) for name, tree in modules.items()}
    for name, tree in modules.items():
        _ConstantInliner(constants, name).visit(tree)
    _shorten_private_attributes(list(trees.values()))
    _shorten_parameters(list(trees.values()))
    return {path: _unparse_on_same_lines(tree) for path, tree in trees.items()}


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _constant_name(statement: ast.AST) -> str | None:
    match statement:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
            return name
    return None


def _constants(tree: ast.Module) -> dict[str, int]:
    """The whole numbers among a module's `const`s, which can depend only on each other."""
    found: dict[str, object] = {}
    for statement in tree.body:
        if isinstance(statement, ast.Assign) and (name := _constant_name(statement)):
            code = compile(ast.Expression(statement.value), name, "eval")
            found[name] = eval(code, {"const": lambda value: value}, found)
    return {name: value for name, value in found.items() if isinstance(value, int)}


class _ConstantInliner(ast.NodeTransformer):
    def __init__(self, constants: Mapping[str, dict[str, int]], module: str) -> None:
        self._constants = constants
        self._values = dict(constants[module])
        self._modules: dict[str, dict[str, int]] = {}  # the constants of each imported module

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        if _constant_name(node) in self._values:
            return ast.copy_location(ast.Pass(), node)
        return self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        offered = self._constants.get(node.module or "", {})
        for alias in node.names:
            if alias.name in offered:
                self._values[alias.asname or alias.name] = offered[alias.name]
            elif (module := f"{node.module}.{alias.name}") in self._constants:
                self._modules[alias.asname or alias.name] = self._constants[module]
        # mpy-cross knows `const` without an import.
        node.names = [alias for alias in node.names if alias.name not in (*offered, "const")]
        return node if node.names else ast.copy_location(ast.Pass(), node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id not in self._values:
            return node
        if not isinstance(node.ctx, ast.Load):
            raise SyntaxError(f"line {node.lineno} assigns to the constant {node.id}")
        return _literal(self._values[node.id])

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and node.attr in self._modules.get(node.value.id, {}):
            return _literal(self._modules[node.value.id][node.attr])
        return self.generic_visit(node)


def _literal(value: int) -> ast.expr:
    """A negative one as an operation, so that it gets its brackets."""
    return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if value < 0 else ast.Constant(value)


def _shorten_private_attributes(trees: list[ast.Module]) -> None:
    """Each distinct name costs its length and eight bytes, once for all modules."""
    nodes = [list(ast.walk(tree)) for tree in trees]
    users = Counter(name for found in nodes for name in set(_private_attributes(found)))
    fixed = {name for found in nodes for name in _names_other_than_attributes(found)}
    bases = {
        ast.unparse(base).rpartition(".")[2]
        for found in nodes
        for node in found
        if isinstance(node, ast.ClassDef)
        for base in node.bases
    }
    for found in nodes:
        if any(isinstance(node, ast.ClassDef) and node.name in bases for node in found):
            continue  # its short names would clash with those of a subclass
        own = [
            name for name in _private_attributes(found) if users[name] == 1 and name not in fixed
        ]
        short = {name: f"_{number}" for number, name in enumerate(dict.fromkeys(own))}
        for node in found:
            if isinstance(node, ast.Attribute):
                node.attr = short.get(node.attr, node.attr)


def _private_attributes(nodes: list[ast.AST]) -> list[str]:
    private = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr.startswith("_")]
    return [node.attr for node in private if not node.attr.startswith("__")]


def _names_other_than_attributes(nodes: list[ast.AST]) -> list[str]:
    """Methods, class variables, strings for getattr, and what is reached through another object."""
    names = []
    for node in nodes:
        match node:
            case ast.FunctionDef(name) | ast.Name(name) | ast.Constant(str(name)):
                names.append(name)
            case ast.Attribute(owner, name) if ast.unparse(owner) != "self":
                names.append(name)
    return names


def _shorten_parameters(trees: list[ast.Module]) -> None:
    """Not one whose name is a keyword argument anywhere, or a string, as the keys for ** are."""
    fixed = {"self"}
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.keyword(str(name)) | ast.Constant(str(name)):
                fixed.add(name)
            case ast.ExceptHandler(name=str(name)) | ast.alias(name) | ast.FunctionDef(name):
                fixed.add(name)  # these bind a name without an ast.Name
            case ast.Nonlocal(names):
                fixed.update(names)
    scopes = [scope for tree in trees for scope in (tree, *tree.body)]
    bodies = [scope.body for scope in scopes if isinstance(scope, ast.Module | ast.ClassDef)]
    for function in (node for body in bodies for node in body):
        if isinstance(function, ast.FunctionDef):
            own = [parameter.arg for parameter in function.args.args if parameter.arg not in fixed]
            short = {name: f"_{number}" for number, name in enumerate(own)}
            inside = (node for statement in function.body for node in ast.walk(statement))
            for node in (*function.args.args, *inside):
                if isinstance(node, ast.arg):
                    node.arg = short.get(node.arg, node.arg)
                elif isinstance(node, ast.Name):
                    node.id = short.get(node.id, node.id)


def _unparse_on_same_lines(tree: ast.Module) -> str:
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Constant(str())):
                node.value = ast.Constant(None)  # a docstring, which would take several lines
    lines = [line for line in ast.unparse(tree).split("\n") if line]
    written = [n for n in ast.walk(ast.parse("\n".join(lines))) if isinstance(n, ast.stmt)]
    original = [n for n in ast.walk(tree) if isinstance(n, ast.stmt)]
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
