"""Leaves out what a board never uses."""

import ast
from collections.abc import Iterable

from beatkeeper.image.linker.program import Program, Symbol
from beatkeeper.image.linker.text import replace_nodes, statements, walk

_EVENT = Symbol("firmware.core.events", "Event")
_EMITTERS = ("micropython.viper", "micropython.native")
_WITHOUT_EFFECT = ("array", "bytearray", "bytes", "const", "len", "range", "tuple", "Event")


def drop_types(tree: ast.Module) -> None:
    """All but the annotations of a kernel, which choose its machine code."""

    def replacement(node: ast.AST) -> ast.AST | None:
        match node:
            case ast.If(ast.Constant(False) | ast.Name("TYPE_CHECKING"), _, otherwise):
                return ast.If(ast.Constant(True), otherwise, []) if otherwise else None
            case ast.Expr(ast.Constant(str())) | ast.AnnAssign(value=None):
                return None
            case ast.AnnAssign(target, _, value) if value:
                return ast.Assign([target], value)
            case ast.FunctionDef() if _EMITTERS[0] not in map(ast.unparse, node.decorator_list):
                node.returns = None
                for parameter in walk(node.args):
                    if isinstance(parameter, ast.arg):
                        parameter.annotation = None
        return node

    replace_nodes(tree, replacement)


def drop_event_descriptions(program: Program) -> None:
    """The names and kinds of an event's fields are for the host. A board only counts them."""
    for module in program.modules.values():
        for node in walk(module.tree):
            if not (isinstance(node, ast.Call) and program.symbols.get(node.func) == _EVENT):
                continue
            if not (node.keywords or any(isinstance(each, ast.Starred) for each in node.args)):
                node.args[1:] = [ast.Constant(None) for _ in node.args[1:]]


def drop_class_labels(tree: ast.Module) -> None:
    """Frees the two slots that every class begins with, for its members."""
    for kind in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        statement = ast.parse("del __module__, __qualname__").body[0]
        kind.body.insert(0, ast.copy_location(statement, kind))


def drop_unused(program: Program, roots: Iterable[str]) -> set[str]:
    """Keep all that the roots can reach. Returns the modules that can be loaded."""
    reach = _Reach(program)
    for root in roots:
        reach.use(Symbol(root))
    reach.spread()
    unused = set(reach.waiting)
    for name in reach.loaded:
        replace_nodes(program.modules[name].tree, lambda node: None if node in unused else node)
    return reach.loaded


class _Reach:
    def __init__(self, program: Program) -> None:
        self.loaded: set[str] = set()
        # Definitions, each with the globals or the names of members that would make it needed.
        self.waiting: dict[ast.stmt, set[Symbol | str]] = {}
        self._program = program
        self._used: set[Symbol | str] = set()

    def spread(self) -> None:
        while needed := [each for each, keys in self.waiting.items() if keys & self._used]:
            for statement in needed:
                del self.waiting[statement]
                self._keep(statement)

    def use(self, symbol: Symbol) -> None:
        if symbol in self._used or not self._program.is_ours(symbol):
            return
        self._used.add(symbol)
        self._load(symbol.module)
        if not symbol.name:  # whoever holds a module may take anything from it
            for name in self._program.public_names(symbol.module):
                self.use(self._program.find(symbol.module, name))

    def _load(self, name: str) -> None:
        if name in self.loaded:
            return
        self.loaded.add(name)
        module = self._program.modules[name]
        for imported in module.imports:
            self._load(imported)
        for statement in module.tree.body:
            self._offer(statement, {Symbol(name, each) for each in _only_defines(statement)})

    def _offer(self, statement: ast.stmt, keys: set[Symbol | str]) -> None:
        if keys:
            self.waiting[statement] = keys
        else:
            self._keep(statement)

    def _keep(self, statement: ast.stmt) -> None:
        parts: list[ast.AST] = [statement]
        if isinstance(statement, ast.ClassDef) and all(map(self._is_ours, statement.bases)):
            parts = [*statement.bases, *statement.decorator_list]
            for member in statement.body:  # a base of MicroPython's own might call any of them
                self._offer(member, {n for n in _only_defines(member) if not n.startswith("__")})
        for node in (node for part in parts for node in _walk_running(part)):
            match node:
                case ast.Name() if node in self._program.symbols:
                    self.use(self._program.symbols[node])
                case ast.Attribute(_, name) | ast.Constant(str(name)) | ast.Name(name):
                    self._used.add(name)
                case ast.stmt() if node in self._program.late_imports:
                    module, symbol = self._program.late_imports[node]
                    self._load(module)
                    self.use(symbol)

    def _is_ours(self, base: ast.expr) -> bool:
        return base in self._program.symbols and self._program.is_ours(self._program.symbols[base])


def _only_defines(statement: ast.stmt) -> list[str]:
    """The names that a statement defines, if it does nothing else."""
    match statement:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            plain = (*_EMITTERS, "property", f"{name}.setter", "staticmethod", "classmethod")
            return [name] if all(ast.unparse(d) in plain for d in statement.decorator_list) else []
        case ast.Assign([ast.Name(name)], value):
            called = [ast.unparse(n.func) for n in walk(value) if isinstance(n, ast.Call)]
            return [name] if all(each in _WITHOUT_EFFECT for each in called) else []
    return []


def _walk_running(tree: ast.AST) -> list[ast.AST]:
    """Without the decorators that only the compiler reads."""
    decorators = (
        each for node in (tree, *statements(tree)) for each in getattr(node, "decorator_list", ())
    )
    skipped = {part for each in decorators if ast.unparse(each) in _EMITTERS for part in walk(each)}
    return [node for node in walk(tree) if node not in skipped]
