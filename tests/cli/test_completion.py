"""Completion in a real shell."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("deckrun re", "resubmit report rescue reprint"),
        ("deckrun run pl", "plan.deck"),
        ("deckrun run --detail b", "brief"),
    ],
)
def test_bash_completes(line, words, write):
    write("", "plan.deck")
    script = f"""eval "$(deckrun completion bash)"; COMP_LINE='{line}' COMP_POINT={len(line)}
        _python_argcomplete deckrun; echo ${{COMPREPLY[@]}}"""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    found = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert found.stdout.split() == words.split()
