"""Finds the files that ship with the package."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def shipped_folder() -> Path:
    """Return the folder of the grammars and config.yaml: inside an installed package, or the top of a checkout."""
    return PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent


def shipped_text(name: str) -> str:
    """Return the text of a shipped file."""
    return (shipped_folder() / name).read_text(encoding="utf-8")
