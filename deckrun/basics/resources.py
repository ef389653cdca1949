"""The files that ship with the package."""

from pathlib import Path


def shipped_text(name: str) -> str:
    """Read `name` from inside the installed package, or from the top of the checkout that holds it."""
    package = Path(__file__).parents[1]
    folder = package / "shipped" if (package / "shipped").is_dir() else package.parent
    return (folder / name).read_text(encoding="utf-8")
