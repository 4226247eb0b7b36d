"""The device's modules, with each global name followed to the module that defines it."""

import ast
import builtins
import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from beatkeeper.errors import InputError
from beatkeeper.image.linker.scopes import bound_name, global_mentions, name_of, rename
from beatkeeper.image.linker.text import module_name, replace_nodes, statements

_BUILT_IN = frozenset({*vars(builtins), "const", "ptr", "ptr8", "ptr16", "ptr32", "uint"})


class Symbol(NamedTuple):
    module: str
    name: str = ""  # none for the module itself


@dataclass
class Module:
    path: str
    tree: ast.Module  # without the imports at its top
    imports: list[str] = field(default_factory=list)  # of ours, which load with it
    imported_late: list[str] = field(default_factory=list)  # by its functions
    imported: dict[str, Symbol] = field(default_factory=dict)
    defined: list[str] = field(default_factory=list)
    mentions: list[ast.AST] = field(default_factory=list)
    built_ins: set[str] = field(default_factory=set)
    has_unknown_names: bool = False  # as a PIO program has


class Program:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        """Trees by path."""
        self.modules = {module_name(path): Module(path, tree) for path, tree in trees.items()}
        self.symbols: dict[ast.AST, Symbol] = {}  # for each node that mentions a global
        # Each import that is not at the top of its module, with the module that it loads.
        self.late_imports: dict[ast.AST, tuple[str, Symbol]] = {}
        for module in self.modules.values():
            self._take_imports(module)
        for name in self.modules:
            self._resolve_names(name)

    def is_ours(self, symbol: Symbol) -> bool:
        return symbol.module in self.modules

    def find(self, module: str, name: str) -> Symbol:
        """Where a module's global comes from."""
        holder = self.modules.get(module)
        if holder and name in holder.imported and holder.imported[name] != (module, name):
            return self._follow(holder.imported[name])
        submodule = f"{module}.{name}"
        if any(f"{other}.".startswith(f"{submodule}.") for other in self.modules):
            return Symbol(submodule)
        return Symbol(module, name)

    def public_names(self, module: str) -> list[str]:
        holder = self.modules[module]
        return [name for name in (*holder.imported, *holder.defined) if name[0] != "_"]

    def _follow(self, symbol: Symbol) -> Symbol:
        return self.find(*symbol) if symbol.name else symbol

    def _take_imports(self, module: Module) -> None:
        body = []
        for statement in module.tree.body:
            if not isinstance(statement, ast.Import | ast.ImportFrom):
                body.append(statement)
                continue
            for alias in statement.names:
                source = self._source(module, statement, alias)
                module.imported[bound_name(alias) or ""] = source
                paths = (source.module, ".".join(source), alias.name)
                module.imports += [path for path in paths if path in self.modules]
        module.tree.body = body
        module.mentions = global_mentions(module.tree)
        bound = map(bound_name, module.mentions)
        module.defined = list(dict.fromkeys(name for name in bound if name))

    def _source(self, module: Module, statement: ast.stmt, alias: ast.alias) -> Symbol:
        if not isinstance(statement, ast.ImportFrom):
            return Symbol(alias.name if alias.asname else alias.name.partition(".")[0])
        if alias.name == "*":
            raise InputError(f"{module.path}, line {alias.lineno}: name what is imported, not *")
        folders = module.path.split("/")[: -statement.level] if statement.level else []
        return Symbol(".".join(filter(None, [*folders, statement.module])), alias.name)

    def _resolve_names(self, name: str) -> None:
        module = self.modules[name]
        for node in module.mentions:
            mentioned = name_of(node) or ""
            if mentioned in module.defined:
                self.symbols[node] = Symbol(name, mentioned)
            elif mentioned in module.imported:
                self.symbols[node] = symbol = self._checked(self.find(name, mentioned), module)
                rename(node, symbol.name or mentioned)  # as it is known where it is defined
            elif mentioned in _BUILT_IN:
                module.built_ins.add(mentioned)
            else:
                module.has_unknown_names = True
        replace_nodes(module.tree, lambda node: self._simplified(node, module))

    def _simplified(self, node: ast.AST, module: Module) -> ast.AST:
        """`module.name` becomes a name, and each late import takes one thing."""
        if isinstance(node, ast.Attribute) and (symbol := self._member(node)):
            node = ast.Name(symbol.name, ast.Load())
            self.symbols[node] = self._checked(symbol, module)
        elif isinstance(node, ast.Import | ast.ImportFrom) and len(node.names) > 1:
            singles = [copy.copy(node) for _ in node.names]
            for single, alias in zip(singles, node.names, strict=True):
                single.names = [alias]
            return ast.If(ast.Constant(True), list(singles), [])
        elif isinstance(node, ast.Import | ast.ImportFrom):
            source = self._source(module, node, node.names[0])
            symbol = self._follow(source)
            if self.is_ours(symbol) and not self._is_missing(symbol):  # as another port is
                self.late_imports[node] = (source.module if symbol.name else symbol.module, symbol)
                module.imported_late.append(self.late_imports[node][0])
        return node

    def _member(self, node: ast.expr) -> Symbol | None:
        if not isinstance(node, ast.Attribute):
            return self.symbols.get(node)
        owner = self._member(node.value)
        if not owner or owner.name or not self.is_ours(owner) or isinstance(node.ctx, ast.Store):
            return None
        rebinds = any(
            isinstance(n, ast.Global) for n in statements(self.modules[owner.module].tree)
        )
        return None if rebinds else self.find(owner.module, node.attr)

    def _is_missing(self, symbol: Symbol) -> bool:
        if holder := self.modules.get(symbol.module):
            return bool(symbol.name) and symbol.name not in holder.defined
        return symbol.module.partition(".")[0] in self.modules

    def _checked(self, symbol: Symbol, user: Module) -> Symbol:
        if self._is_missing(symbol):
            raise InputError(f"{user.path} uses {'.'.join(symbol)}, which the board does not have")
        return symbol
