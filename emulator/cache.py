"""Where compiled code is kept: outside the install, which may be read-only."""

import functools
import hashlib
import importlib.util
import os
from pathlib import Path

_LAYERS_WITH_KERNELS = ("emulator", "regmaps", "buses", "devices")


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


@functools.cache
def sources_digest(own_folder: Path) -> str:
    """Changes with any source that a kernel in `own_folder` may call: numba watches one file only."""
    files = set(own_folder.glob("*.py"))
    for layer in _LAYERS_WITH_KERNELS:
        spec = importlib.util.find_spec(f"ledemu.{layer}")
        for folder in (spec and spec.submodule_search_locations) or ():
            files.update(Path(folder).rglob("*.py"))
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
