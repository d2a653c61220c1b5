"""Runs a Python file that the user has named, with no packaging."""

import hashlib
import sys
from pathlib import Path
from types import ModuleType

from twin.errors import TwinError
from twin.tasks.own_code import blaming
from twin.textfiles import read_text

_MOST_BYTES = 1_000_000
_running: set[str] = set()


def run_file(path: Path, role: str) -> tuple[ModuleType, str]:
    """Its module, and the digest of its text. The same text is run only once."""
    text = read_text(path, _MOST_BYTES)
    digest = hashlib.sha256(text.encode()).hexdigest()[:16]
    name = f"twin_{role}_{hashlib.sha256(f'{path!a}{digest}'.encode()).hexdigest()[:16]}"
    if name in _running:
        raise TwinError('it runs itself as it loads. Put that under `if __name__ == "__main__":`.')
    if name not in sys.modules:
        # Modules beside it can be imported, as under `python FILE.py`.
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        _running.add(name)
        try:
            with blaming(str(path)):
                exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            _running.discard(name)
    return sys.modules[name], digest


def only_subclass(module: ModuleType, base: type, role: str, hint: str = "") -> type:
    """Of the file's own subclasses, the one that no other extends."""
    found = {
        kind
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, base)
        if kind.__module__ == module.__name__
    }
    last = [kind for kind in found if not found & set(kind.__subclasses__())]
    with blaming(str(module.__file__)):
        if not last:
            raise TwinError(f"it defines no subclass of twin.{base.__name__}.{hint}")
        if len(last) > 1:
            names = " and ".join(sorted(kind.__name__ for kind in last))
            raise TwinError(f"it defines {names}. Keep one {role} in a file.")
    return last[0]
