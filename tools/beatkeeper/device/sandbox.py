"""Imports the firmware into CPython, each simulated board with its own copy and its own hardware.

Nothing is added to `sys.modules` or `builtins`, so boards can run side by side.
"""

import ast
import builtins
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

from beatkeeper import moved
from beatkeeper.device import payload, viper

_T = TypeVar("_T")

# Modules of stock MicroPython that CPython's own can stand in for.
_STANDARD = frozenset({"array", "binascii", "errno", "hashlib", "io", "json", "math", "struct"})


def _unchanged(value: _T) -> _T:
    return value


_MICROPYTHON = SimpleNamespace(const=_unchanged, viper=_unchanged, native=_unchanged)
# CPython has no heap to manage.
_GC = SimpleNamespace(collect=lambda: None, mem_free=lambda: None, threshold=lambda _: None)


class Sandbox:
    def __init__(
        self,
        modules: Mapping[str, Any] | None = None,
        *,
        strict: bool = False,
        sources: Mapping[str, str] | None = None,
    ) -> None:
        """`modules` stand in for the board's. With `strict`, kernels obey the chip's limits.

        `sources`, by path, take the place of the device's files.
        """
        self._sources = sources
        self._modules: dict[str, Any] = {"micropython": _MICROPYTHON, "gc": _GC, **(modules or {})}
        if sources or "sys" in self._modules:  # occasional code is dropped from there
            self._modules.setdefault("sys", SimpleNamespace()).modules = self._modules
        self._strict = strict
        self._builtins = {
            **vars(builtins),
            **(viper.STRICT_BUILTINS if strict else viper.BUILTINS),
            "__import__": self._import,
        }

    @property
    def loaded(self) -> dict[str, ModuleType]:
        """The device's modules that have been imported so far."""
        modules = self._modules.items()
        return {name: each for name, each in modules if name.split(".")[0] in payload.PACKAGES}

    def load(self, name: str) -> Any:  # noqa: ANN401
        """A module, by its present name or by that of an earlier release."""
        module = self._load(moved.current_name(name))
        moved.restore_names(name, module, self._load)
        return module

    def _load(self, name: str) -> Any:  # noqa: ANN401
        if name in self._modules:
            return self._modules[name]
        if name in _STANDARD:
            return __import__(name)
        path, code = self._code_of(name)
        parent_name, _, leaf = name.rpartition(".")
        parent = self._load(parent_name) if parent_name else None
        module = self._modules[name] = ModuleType(name)
        vars(module).update(__builtins__=self._builtins, __file__=str(path))
        try:
            exec(code, vars(module))
        except BaseException:
            del self._modules[name]
            raise
        if parent is not None:
            setattr(parent, leaf, module)
        return module

    def _code_of(self, name: str) -> tuple[Path, CodeType]:
        if self._sources is None:
            path = _source_of(name)
            return path, _compile_file(path, self._strict)
        stem = name.replace(".", "/")
        if not any(path.startswith((f"{stem}.py", f"{stem}/")) for path in self._sources):
            raise _not_found(name)
        # As on a board, a traceback shows the module's name.
        return Path(name), _compile(self._sources.get(f"{stem}.py", ""), Path(name), self._strict)

    def _import(
        self,
        name: str,
        _globals: object = None,
        _locals: object = None,
        fromlist: Sequence[str] | None = (),
        _level: int = 0,
    ) -> object:
        module = self._load(name)
        if not fromlist:
            return self._load(name.partition(".")[0])
        for member in fromlist:
            if not hasattr(module, member):
                self._load(f"{name}.{member}")
        return module


def _source_of(name: str) -> Path:
    if name.partition(".")[0] in payload.PACKAGES:
        stem = payload.ROOT.joinpath(*name.split("."))
        for path in (stem / "__init__.py", stem.with_suffix(".py"), stem):
            if path.exists():
                return path
    raise _not_found(name)


def _not_found(name: str) -> ModuleNotFoundError:
    return ModuleNotFoundError(f"the board has no module {name!r}", name=name)


@cache
def _compile_file(path: Path, strict: bool) -> CodeType:
    return _compile(payload.read(path) if path.is_file() else "", path, strict)


def _compile(text: str, path: Path, strict: bool) -> CodeType:
    tree = ast.parse(text, path)
    return compile(viper.add_checks(tree) if strict else tree, path, "exec", dont_inherit=True)


load = Sandbox().load
"""Import a firmware module that needs no hardware, such as the wire format, for the host's use."""
