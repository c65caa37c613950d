"""Where compiled code is kept: outside the install, which may be read-only."""

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def cache_folder(name: str) -> Path | None:
    """A writable folder called `name` in the user's cache, or None if there can be none."""
    try:
        if not (root := os.environ.get("LEDEMU_CACHE_DIR")):
            root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ledemu"
        folder = Path(root) / name
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def sources_digest(*modules: ModuleType) -> str:
    """Changes with any source that these modules import, however indirectly: numba watches one file only."""
    own_packages = {module.__name__.partition(".")[0] for module in modules}
    own_folders = {Path(module.__file__ or "").parent for module in modules}
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        file = Path(getattr(module, "__file__", None) or "")
        ours = module.__name__.partition(".")[0] in own_packages or file.parent in own_folders
        if ours and file.suffix == ".py" and module.__name__ not in sources:
            sources[module.__name__] = file.read_text(encoding="utf-8")
            waiting += _imports(module, sources[module.__name__])
    everything = repr((sorted(sources.items()), os.environ.get("NUMBA_BOUNDSCHECK")))
    return hashlib.sha256(everything.encode()).hexdigest()[:16]


def _imports(module: ModuleType, source: str) -> Iterator[ModuleType]:
    """What `source` imports at its top level, which is all that its kernels can name."""
    for origin, names in _IMPORT.findall(source):
        base = importlib.util.resolve_name(origin, module.__package__) if origin else ""
        for name in re.findall(r"[\w.]+", re.sub(r"#.*|\bas \w+", "", names)):
            if imported := sys.modules.get(f"{base}.{name}".lstrip(".")) or sys.modules.get(base):
                yield imported
