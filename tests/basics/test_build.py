"""Two builds have the same identity if, and only if, they have the same files."""

import shutil
import tomllib
from pathlib import Path

import pytest
from samples import ROOT

from deckrun.basics.build import build_identity

SHIPPED = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]


@pytest.fixture
def install(monkeypatch):
    """Call it, and deckrun's files are those of a copy that is laid out as the wheel is."""

    def copy():
        shutil.copytree(ROOT / "deckrun", "deckrun", ignore=shutil.ignore_patterns("__pycache__"))
        Path("deckrun/shipped/grammars").mkdir(parents=True)
        for source, target in SHIPPED["force-include"].items():
            shutil.copy(ROOT / source, target)
        for module in ("build", "resources"):
            monkeypatch.setattr(f"deckrun.basics.{module}.PACKAGE", Path("deckrun").absolute())

    return copy


def test_a_checkout_and_its_wheel_are_one_build(install):
    of_the_checkout = build_identity()
    install()
    assert build_identity() == of_the_checkout


@pytest.mark.parametrize(
    "name",
    ["solver/check.py", "webpage/templates/page.css", "shipped/grammars/deck.tx", "shipped/config.yaml", "new.py"],
)
def test_any_other_file_makes_another_build(name, install):
    install()
    before = build_identity()
    with Path("deckrun", name).open("a") as file:
        file.write(" ")
    assert build_identity() != before
