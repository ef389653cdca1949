"""Tells builds of deckrun apart, since many share one version."""

import hashlib
from pathlib import Path

from deckrun.basics.resources import PACKAGE, shipped_folder
from deckrun.basics.version import __version__


def build_identity() -> str:
    """Return the version with a digest of deckrun's files as they are now. A checkout and its wheel have the same."""
    shipped, digest = shipped_folder(), hashlib.sha256()
    files = {f"shipped/{name}": path for name, path in _files(shipped, "config.yaml", "grammars/*.tx").items()}
    for name, path in sorted((_files(PACKAGE, "**/*") | files).items()):
        digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return f"{__version__}+{digest.hexdigest()[:16]}"


def _files(folder: Path, *patterns: str) -> dict[str, Path]:
    """Return the files that match by their names within the folder, without bytecode and hidden files."""
    paths = (path for pattern in patterns for path in folder.glob(pattern))
    return {
        path.relative_to(folder).as_posix(): path
        for path in paths
        if path.is_file() and path.parent.name != "__pycache__" and not path.name.startswith(".")
    }
