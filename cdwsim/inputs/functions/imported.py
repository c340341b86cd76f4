"""A user's file, imported as a fresh Python would import it, and kept apart from all else.

What its code does to the table of modules, the search path, the working directory, the filters of
warnings and NumPy's handling of errors is in force during its own calls, and at no other time.
"""

import contextvars
import importlib
import linecache
import os
import pkgutil
import shutil
import sys
import tempfile
import threading
import uuid
import warnings
import weakref
from collections.abc import Callable
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from cdwsim.inputs.functions.reads import Reads, absolute
from cdwsim.inputs.functions.source import STANDARD_LIBRARY, Source, is_own

SCRATCH_VARIABLE = "CDWSIM_SCRATCH"  # a folder that someone else clears, if this process is killed
_LOCK = threading.RLock()  # all that is swapped belongs to the whole process


def _is_own_module(module: ModuleType | None) -> bool:
    """Tell whether it is the user's Python. Many compiled modules cannot be imported twice."""
    names = getattr(module, "__dict__", {})
    if file := names.get("__file__"):
        return str(file).endswith(".py") and is_own(str(file))
    return any(map(is_own, names.get("__path__", ())))


class Imported:
    """A user's file that has been run. `module` is made from the source's text, not the disk's."""

    def __init__(self, source: Source, cwd: str, search_path: tuple[str, ...]) -> None:
        # It is imported only here, since a run with nothing to do needs no numba.
        from cdwsim.engine.compiling.numba_internals import swap_cache_folder

        self._swap_cache_folder = swap_cache_folder
        self._source = source
        self._modules: dict[str, ModuleType] = {}
        self._others: set[str] = set()  # the modules that were there before its last call
        self._cwd = cwd if Path(cwd).is_dir() else str(Path.cwd())
        self._filters: list[Any] | None = None  # until it changes them
        self._context = contextvars.copy_context()
        self._is_active = False  # whether one of its calls is going on

        # numba's cache misses an edit to a helper, and would take our text for that of the file.
        scratch = os.environ.get(SCRATCH_VARIABLE) or tempfile.gettempdir()
        self._cache = str(Path(scratch, f"cdwsim-{uuid.uuid4().hex}"))
        weakref.finalize(self, shutil.rmtree, self._cache, ignore_errors=True)
        package = (source.module or "").partition(".")[0]
        self.reads = Reads(self._cwd, package, ignored={absolute(source.file), self._cache})

        folders = [] if source.module else [str(Path(source.file).parent)]
        # The standard library stays first, so that a stray random.py does not stand in for it.
        standard = [e for e in sys.path if e.startswith(STANDARD_LIBRARY) and "-packages" not in e]
        self._path = list(dict.fromkeys([*standard, *folders, *search_path, *sys.path]))
        self._name = source.module or self._name_of_file()
        importlib.invalidate_caches()
        self._claimed = {self._name, *self._loaded_namesakes(folders)}  # hidden during its calls
        self.module: ModuleType = self.call(self._import)

    def _loaded_namesakes(self, folders: list[str]) -> list[str]:
        """List the user's modules in this process that have the name of one that it may import.

        They may be older ones, or another folder's.
        """
        neighbours = {module.name for module in pkgutil.iter_modules(folders)}
        top_names = {self._name.partition(".")[0], *neighbours} - {"__main__"}
        return [
            name
            for name, module in list(sys.modules.items())
            if name.partition(".")[0] in top_names and _is_own_module(module)
        ]

    def _name_of_file(self) -> str:
        """Name the module as its file, which pickle and `import` expect, unless that is taken."""
        name = Path(self._source.file).stem
        library = PathFinder.find_spec(name, [entry for entry in sys.path if not is_own(entry)])
        is_taken = library or name in (*sys.stdlib_module_names, "__main__", "cdwsim")
        return self._name_of_stand_in() if is_taken or not name.isidentifier() else name

    def _name_of_stand_in(self) -> str:
        """Write a module that runs the file, so that a pool's new processes can import it."""
        name = f"own_{uuid.uuid4().hex}"
        file, text = self._source.file, self._source.text
        code = f"__file__ = {file!a}\nexec(compile({text!a}, __file__, 'exec'))\n"
        Path(self._cache).mkdir(exist_ok=True)
        Path(self._cache, f"{name}.py").write_text(code)
        self._path.append(self._cache)
        return name

    def _import(self) -> ModuleType:
        source, file = self._source, self._source.file
        if parent := self._name.rpartition(".")[0]:
            importlib.import_module(parent)
        if source.is_package and not is_own(file):  # a library is not to be run twice
            return importlib.import_module(self._name)
        spec = spec_from_file_location(self._name, file)
        assert spec
        module = sys.modules[self._name] = module_from_spec(spec)
        if not Path(file).exists():  # on this node. numba caches only code that has a file.
            Path(self._cache).mkdir(exist_ok=True)
            file = str(Path(self._cache, Path(file).name))
            Path(file).write_text(source.text, encoding="utf-8")
        linecache.cache[file] = (0, None, source.text.splitlines(True), file)
        exec(compile(source.text, file, "exec", dont_inherit=True), vars(module))
        return module

    def _swap_modules_in(self) -> dict[str, ModuleType]:
        """Put its modules in Python's table, and return those of the same names that were there."""
        hidden = {name: sys.modules.pop(name) for name in self._claimed if name in sys.modules}
        sys.modules.update(self._modules)
        if len(sys.modules) != len(self._others):
            self._others = set(sys.modules)
        return hidden

    def _swap_modules_out(self, hidden: dict[str, ModuleType]) -> None:
        """Take its modules out again, with any of the user's that the call has imported."""
        if len(sys.modules) != len(self._others):
            for name in sys.modules.keys() - self._others:
                if name == self._name or _is_own_module(sys.modules[name]):
                    self._modules[name] = sys.modules[name]
                    self._claimed.add(name)
            self._others = set(sys.modules)
        for name in self._modules:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)

    def call(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
        """Call a function of the file's, in the state that its earlier calls have left."""
        with _LOCK:
            if self._is_active:
                return function(*arguments, **keywords)
            hidden = self._swap_modules_in()
            filters: Any = warnings.filters
            our_path, our_filters, our_cwd = sys.path[:], filters[:], os.getcwd()  # noqa: PTH109
            sys.path[:] = self._path
            filters[:] = self._filters or our_filters
            # The bytecode of a helper could hide its next edit from the user's own Python.
            our_flag = sys.dont_write_bytecode
            sys.dont_write_bytecode = True
            our_cache = self._swap_cache_folder(self._cache)
            self._is_active = True
            try:
                if our_cwd != self._cwd:
                    os.chdir(self._cwd)
                with self.reads.watching():
                    return self._context.run(function, *arguments, **keywords)
            finally:
                self._is_active = False
                sys.dont_write_bytecode = our_flag
                self._swap_cache_folder(our_cache)
                self._path = sys.path[:]
                self._filters = filters[:] if filters != our_filters else None
                sys.path[:], filters[:] = our_path, our_filters
                self._swap_modules_out(hidden)
                self._return_to(our_cwd)

    def _return_to(self, cwd: str) -> None:
        """Note the working directory in which the call ended, and go back to this one."""
        try:
            self._cwd = os.getcwd()  # noqa: PTH109 (this runs for every realization)
        except FileNotFoundError:  # it worked in a temporary folder, which is gone
            self._cwd = cwd
            os.chdir(cwd)
        if self._cwd != cwd:
            os.chdir(cwd)
