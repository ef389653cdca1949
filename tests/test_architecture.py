"""Imports go one way and never in a circle, each library is known to one stage, and the tests mirror the stages."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter

import pytest
from samples import ROOT

STAGES = ["basics", "problem", "cards", "tables", "language", "generator", "problem_files", "solver", "analysis"]
STAGES += ["sequencer", "printout exchange", "webpage editor", "spool", "mathprog", "cli api", "__init__ __main__"]
RANKS = {name: rank for rank, names in enumerate(STAGES) for name in names.split()}
KNOW_ONLY_THE_PROBLEM = ("problem_files", "solver")
PARTS = {
    "generator": ["evaluation", "assignment", "family"],
    "solver": ["engines", "simplex", "transforms", "lp", "mip"],
    "spool": ["archive", "workers", "comparison", "night"],
}
OWNERS = {
    "textx": ["language/parser.py", "mathprog/reading/parser.py"],
    "ortools": ["solver/engines/"],
    "highspy": ["solver/engines/highs"],
    "yaml": ["basics/yaml_nodes.py"],
    "rich": ["printout/", "cli/"],
    "reportlab": ["printout/pdf.py", "printout/card_pdf.py"],
    "jinja2": ["webpage/rendering.py"],
    "sqlite3": ["spool/", "tables/sources/databases.py", "exchange/sqlite_result.py"],
    "distributed": ["spool/workers/cluster.py", "spool/workers/dask_client.py"],
    "openpyxl": ["tables/sources/xlsx.py"],
    "xlrd": ["tables/sources/xls.py"],
    "python_calamine": ["tables/sources/xlsb.py"],
    "pygls": ["editor/server.py"],
    "lsprotocol": ["editor/"],
    "chardet": ["cards/encoding.py"],
    "pickle": ["sequencer/shipment.py"],
}
PACKAGE = ROOT / "deckrun"


@cache
def imports():
    """Those within functions and under TYPE_CHECKING too."""
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                name = alias.name if isinstance(node, ast.Import) else f"{node.module}.{alias.name}"
                found.append((path.relative_to(PACKAGE).as_posix(), name.split(".")))
    return found


@cache
def own_imports():
    """Pairs of files, each as its folders and its name."""
    pairs = set()
    for file, (package, *path) in imports():
        if package == "deckrun":
            path = path if PACKAGE.joinpath(*path).with_suffix(".py").exists() else path[:-1]
            pairs.add((tuple(file.removesuffix(".py").split("/")), tuple(path)))
    assert len(pairs) > 100
    return pairs


def test_each_stage_imports_only_from_those_before_it():
    assert {path.stem for path in PACKAGE.glob("[!_]*") if path.suffix != ".typed"} <= RANKS.keys()
    for file, target in own_imports():
        assert target[0] == file[0] or RANKS[target[0]] < RANKS[file[0]], (file, target)
        assert file[0] not in KNOW_ONLY_THE_PROBLEM or target[0] in (file[0], "problem", "basics"), (file, target)


@pytest.mark.parametrize("stage", PARTS)
def test_the_parts_of_a_stage_have_an_order_too(stage):
    parts = PARTS[stage]
    assert sorted(path.parent.name for path in PACKAGE.glob(f"{stage}/*/__init__.py")) == sorted(parts)
    for file, target in own_imports():
        if file[0] == target[0] == stage and file[1] in parts and target[1] in parts:
            assert parts.index(target[1]) <= parts.index(file[1]), (file, target)


def test_the_solver_has_its_layers():
    layers = ["tolerances", "result", "check", *PARTS["solver"], "session"]
    assert sorted(path.stem for path in PACKAGE.glob("solver/[!_]*")) == sorted(layers)
    for file, target in own_imports():
        if file[0] == target[0] == "solver" and len(target) > 1:
            assert layers.index(target[1]) <= layers.index(file[1]), (file, target)


@pytest.mark.parametrize("stage", ["solver", "analysis"])
def test_every_tolerance_has_a_name(stage):
    files = [path for path in PACKAGE.glob(f"{stage}/**/*.py") if path.name != "tolerances.py"]
    inline = [
        (path.name, node.lineno)
        for path in files
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, float) and not 0.01 < (node.value or 1) < 100
    ]
    assert (len(files) > 10, inline) == (True, [])


def test_no_files_import_each_other_in_a_circle():
    graph = TopologicalSorter()
    for file, target in own_imports():
        if file != target:
            graph.add(file, target)
    order = list(graph.static_order())
    assert order.index(("basics", "arrays")) < order.index(("sequencer", "job"))


def test_the_folders_of_the_tests_are_those_of_the_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert len(folders) > 10
    assert [folder for folder in folders if not (PACKAGE / folder / "__init__.py").exists()] == []


@pytest.mark.parametrize("library", OWNERS)
def test_a_library_is_known_to_its_owner_alone(library):
    users = {file for file, module in imports() if module[0] == library}
    assert bool(users) == bool(OWNERS[library])
    assert [file for file in users if not file.startswith(tuple(OWNERS[library]))] == []


def test_only_the_engines_name_particular_solvers():
    naming = re.compile(r"\bSolver\.[A-Z]|engines\.(?:highs|glop|scip|cp_sat)|[=!]= \"(?:highs|glop|scip|cp-sat)\"")
    files = [path for path in PACKAGE.rglob("*.py") if naming.search(path.read_text("utf-8"))]
    assert {path.parent.name for path in files} == {"engines"}


def test_no_regular_expression_has_a_possessive_group():
    """Debian 12's Python matches those wrongly."""
    files = [*PACKAGE.rglob("*.py"), *ROOT.glob("grammars/*.tx")]
    assert [path.name for path in files if re.search(r"\)(?:[*+?]|\{[0-9,]+\})\+", path.read_text("utf-8"))] == []
