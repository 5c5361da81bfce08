"""Numba's cache of compiled functions, keyed on all the source that goes into each of them.

Numba alone looks only at the function's own file. It would miss a changed callee or constant in another file, and pip
leaves the cache behind at an upgrade, so the old solver would keep running.
"""

import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime.nrt import rtsys

_SOLVERS = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from shopplan\.solvers([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def compile_cached(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function with Numba's `options`, and keep its machine code on disk."""
    compiled: Any = numba.njit(**options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        compiled._cache = _Cache(function)
    return compiled


@functools.cache
def source_digest(file: Path) -> str:
    """Hash a module together with every solver module that it imports, directly or through others."""
    reached = {file}
    unread = [file]
    while unread:
        new = _imports(unread.pop()) - reached
        reached |= new
        unread += new
    sources = sorted(_source(module) for module in reached)
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()


@functools.cache
def _source(file: Path) -> str:
    return file.read_text(encoding="utf-8")


@functools.cache
def _imports(file: Path) -> frozenset[Path]:
    return frozenset(path for path in _files_named(_source(file)) if path.is_file())


def _files_named(source: str) -> Iterator[Path]:
    """List the files that the imports may mean: `from a import b` names a module `a`, or a module `b` in it."""
    for module, names in _IMPORT.findall(source):
        place = _SOLVERS.joinpath(*module.split("."))
        yield place.with_suffix(".py")
        yield place / "__init__.py"
        for name in re.findall(r"\w+", names):
            yield place / f"{name}.py"


class _StampedWithDigest:
    """Makes one of Numba's cache locators take its cache for stale when the digest differs."""

    _py_file: str

    def get_source_stamp(self) -> str:
        return source_digest(Path(self._py_file))


class _InNamedFolder(_StampedWithDigest, caching.UserProvidedCacheLocator):
    """`NUMBA_CACHE_DIR` gets a folder for each digest, so that installations of the same source share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return f"shopplan-{source_digest(Path(py_file))[:20]}"


class _BesideSource(_StampedWithDigest, caching.InTreeCacheLocator):
    pass


class _InUserCache(_StampedWithDigest, caching.UserWideCacheLocator):
    pass


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_InNamedFolder, _BesideSource, _InUserCache]  # noqa: RUF012


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Load machine code. Numba would first import all that it needs to compile, which takes longer than loading."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
