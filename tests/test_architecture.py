"""Imports go one way, and each library is known to one stage."""

import ast

import pytest
from samples import ROOT

# Modules at the top of the package serve all stages, and rank before the first.
STAGES = ["cards", "tables", "language", "generator", "problem_files", "solver", "analysis", "sequencer"]
STAGES += ["printout exchange", "spool", "mathprog", "cli api"]
RANKS = {name: rank for rank, names in enumerate(STAGES) for name in names.split()} | {"__init__": 99, "__main__": 99}
OWNERS = {
    "textx": ["language/parser.py", "mathprog/parser.py"],
    "ortools": ["solver/backend.py"],
    "yaml": ["yaml_nodes.py"],
    "rich": ["printout/", "cli/"],
    "reportlab": ["printout/pdf.py"],
    "sqlite3": ["spool/"],
    "distributed": ["spool/cluster.py"],
    "pickle": [],
}


def imports():
    for path in sorted((ROOT / "deckrun").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    name = alias.name if isinstance(node, ast.Import) else f"{node.module}.{alias.name}"
                    yield path.relative_to(ROOT / "deckrun").as_posix(), name.split(".")


def test_each_stage_imports_only_from_those_before_it():
    assert {path.parent.name for path in ROOT.glob("deckrun/*/__init__.py")} <= RANKS.keys()
    pairs = {(file, module[1]) for file, module in imports() if module[0] == "deckrun"}
    assert len(pairs) > 100
    for file, target in pairs:
        stage = file.split("/")[0].removesuffix(".py")
        assert target == stage or target not in RANKS or RANKS[target] < RANKS.get(stage, -1), (
            f"{file} imports {target}"
        )


@pytest.mark.parametrize("library", OWNERS)
def test_a_library_is_known_to_its_owner_alone(library):
    users = {file for file, module in imports() if module[0] == library}
    assert bool(users) == bool(OWNERS[library])
    assert [file for file in users if not file.startswith(tuple(OWNERS[library]))] == []
