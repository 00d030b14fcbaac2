"""A user's algorithm as it stood when a sweep began: the source of its module, and of those beside it that it imports.

A trial runs this copy, wherever its worker is. So it runs the code that its hash names, even where a file was edited
meanwhile or a process still holds an older import.
"""

import ast
import hashlib
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import invalidate_caches
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name, spec_from_file_location
from itertools import accumulate
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from gapower.system.errors import InputError, listing

_INSTALLED = {"site-packages", "dist-packages"}
_PACKAGE_FILE = "__init__.py"
# `sys.modules` is the whole process's, so threads take turns.
_lock = threading.RLock()
_imported: dict[tuple[str, ...], dict[str, ModuleType]] = {}


@dataclass(frozen=True)
class Snapshot(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    paths: dict[str, str]  # By module.
    sources: dict[str, bytes]  # By path.
    folders: tuple[str, ...]  # Added to `sys.path`, for modules that have no source.
    compiled: tuple[str, ...] = ()  # The hashes of targets that have no source.

    @cached_property
    def digest(self) -> str:
        # A checkout on Windows has other line ends, and is the same algorithm.
        texts = sorted((name, self.sources[path].replace(b"\r\n", b"\n")) for name, path in self.paths.items())
        return hashlib.sha256(repr([texts, self.compiled]).encode()).hexdigest()[:16]

    def files(self) -> dict[str, bytes]:
        """By a name that says nothing of this machine, such as `tools/__init__.py`."""
        endings = {
            name: f"/{_PACKAGE_FILE}" if Path(path).name == _PACKAGE_FILE else ".py"
            for name, path in self.paths.items()
        }
        return {name.replace(".", "/") + endings[name]: self.sources[path] for name, path in self.paths.items()}

    @classmethod
    def of_files(cls, files: Mapping[str, bytes], compiled: Sequence[str], folder: Path) -> Self:
        """It writes them into `folder`, since some libraries, such as numba, look for a module's file."""
        paths, sources = {}, {}
        for name, source in files.items():
            parts = name.removesuffix(f"/{_PACKAGE_FILE}").removesuffix(".py").split("/")
            if not (name.endswith(".py") and all(map(str.isidentifier, parts))):
                raise InputError(f"'{name}' is not the file of a module")
            (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(source)
            paths[".".join(parts)], sources[str(path)] = str(path), source
        return cls(paths, sources, (), tuple(compiled))

    def imported(self) -> set[str]:
        """The top-level modules that it may use."""
        names = (each for name, path in self.paths.items() for each in _imports(name, Path(path), self.sources[path]))
        return {name.partition(".")[0] for name in names}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return spec_from_file_location(name, self.paths[name], loader=self) if name in self.paths else None

    def get_filename(self, name: str) -> str:
        return self.paths[name]

    def get_data(self, path: str) -> bytes:
        return self.sources[path] if path in self.sources else Path(path).read_bytes()

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Within this, imports give the copy. The caller's own modules of those names come back afterwards."""
        with _lock:
            own = _imported.setdefault((self.digest, *self.sources), {})
            theirs = {name: sys.modules.pop(name) for name in self.paths if name in sys.modules}
            added = [folder for folder in self.folders if folder not in sys.path]
            sys.modules.update(own)
            sys.meta_path.insert(0, self)
            sys.path.extend(added)
            try:
                yield
            finally:
                sys.path[:] = [folder for folder in sys.path if folder not in added]
                sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
                own.update({name: sys.modules.pop(name) for name in self.paths if name in sys.modules})
                sys.modules.update(theirs)


def take_snapshot(targets: Sequence[str], folders: Sequence[Path], key: str) -> Snapshot:
    """The first of `targets` is the function that `key` names. The others count only if they are the user's own too."""
    invalidate_caches()
    searched = tuple(dict.fromkeys(str(folder.resolve()) for folder in folders))
    top = targets[0].partition(".")[0]
    home = _origin(top, f"{key}: {targets[0]}", searched).parent
    # Of installed packages, only the algorithm's own is taken.
    roots = [*map(Path, searched), *([] if _INSTALLED & {*home.parts} else [home])]
    paths: dict[str, str] = {}
    sources: dict[str, bytes] = {}
    waiting = list(targets)
    while waiting:
        names = _with_parents(waiting.pop())
        if names[0] == "gapower" or names[0] in sys.stdlib_module_names:
            continue
        for name, path in _source_files(names, [home] if names[0] == top else roots).items():
            if name not in paths:
                # A folder without an __init__.py is a package too, also on a worker that lacks the folder.
                paths[name], sources[str(path)] = str(path), path.read_bytes() if path.exists() else b""
                waiting += _imports(name, path, sources[str(path)])
    return Snapshot(paths, sources, searched, _binary_hashes(targets[0], home))


def _origin(top: str, place: str, folders: Sequence[str]) -> Path:
    """The file or folder of a top-level module."""
    if top == "__main__" or top in sys.stdlib_module_names:
        cause = "workers cannot import the running script" if top == "__main__" else f"'{top}' is part of Python"
        raise InputError(f"{place}: {cause}; put the function in a file of another name")
    spec = PathFinder.find_spec(top, [*folders, *sys.path])
    with suppress(ValueError):
        # An editable installation has a finder of its own.
        spec = spec or find_spec(top)
    if spec is None or not (spec.has_location or spec.submodule_search_locations):
        raise InputError(f"{place}: no module '{top}' in {listing(folders)} or among those installed")
    return Path(next(iter(spec.submodule_search_locations or [str(spec.origin)])))


def _with_parents(name: str) -> list[str]:
    return list(accumulate(name.split("."), "{}.{}".format))


def _source_files(names: Sequence[str], roots: Sequence[Path]) -> dict[str, Path]:
    """Of a module and its packages, from the first root that has any of them."""
    for root in roots:
        found = {}
        for name in names:
            stem = root.joinpath(*name.split("."))
            package, module = stem / _PACKAGE_FILE, Path(f"{stem}.py")
            found[name] = module if module.is_file() and not package.is_file() else package
        while found and not found[last := next(reversed(found))].is_file():
            del found[last]
        if found:
            return found
    return {}


def _binary_hashes(target: str, root: Path) -> tuple[str, ...]:
    stems = (root.joinpath(*name.split(".")) for name in _with_parents(target))
    files = (Path(f"{stem}{suffix}") for stem in stems for suffix in EXTENSION_SUFFIXES)
    return tuple(hashlib.sha256(path.read_bytes()).hexdigest() for path in files if path.is_file())


def _imports(name: str, path: Path, source: bytes) -> Iterator[str]:
    """What a module may import, also inside its functions."""
    package = name if path.name == _PACKAGE_FILE else name.rpartition(".")[0]
    try:
        tree = ast.parse(source, path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path}, line {getattr(error, 'lineno', 1)}: {getattr(error, 'msg', error)}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= package.count(".") + bool(package):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
