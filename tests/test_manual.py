"""The manual's decks, commands and examples are run as they stand."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from samples import COMMAND, DECKS, ROOT, Done

import deckrun

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def installed(*arguments):
    done = subprocess.run([*COMMAND, *arguments], capture_output=True)
    return Done(done.returncode, done.stdout, done.stderr.decode())


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, cli):
    shutil.copytree(DECKS, "decks")
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.M | re.S)
    for _, name, body in blocks:
        if "." in name:
            Path(name).write_text(body, encoding="utf-8")
    for kind, name, body in blocks:
        if kind == "deck":
            job = deckrun.run_text(body)
            assert (job.return_code, job.diagnostics) == (4 if name == "infeasible" else 0, ())
        elif kind == "printout":
            assert body in cli("run", "decks/first.deck").out
        elif kind == "steps":
            model = "".join(text for other, _, text in blocks if other == "model")
            deck = (DECKS / "supply-plan/supply-plan.deck").read_text(encoding="utf-8")
            deck = deck.replace("INIT", f"{model}INIT").replace("CLOSE", f"{body}CLOSE")
            job = deckrun.run_text(deck, folder="decks/supply-plan")
            assert (job.return_code, job.diagnostics) == (0, ())
        elif kind == "python":
            example = doctest.DocTestParser().get_doctest(body, {}, page.name, None, 0)
            assert doctest.DocTestRunner().run(example) == (0, body.count(">>> "))
        elif kind == "console":
            for command, *lines in (entry.splitlines() for entry in body.split("$ deckrun ")[1:]):
                done = (installed if "DECKRUN" in os.environ else cli)(*shlex.split(command))
                lacking = [line for line in lines if line not in done.out]
                assert (done.code, lacking) == (4 if name == "infeasible" else 0, []), command
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            assert re.search(rf"^#+ {anchor.replace('-', ' ')}$", (page.parent / target).read_text(), re.M | re.I)
