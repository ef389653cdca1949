"""The time from a keystroke in the imported OSeMOSYS deck to its diagnostics."""

import json
import re
import subprocess
import time
from pathlib import Path

from measure import DECKRUN, WORK, once, report, spread


def keystrokes(folder: Path) -> None:
    """Type a term into a constraint, and wait for the diagnostics after each key."""
    once([DECKRUN, "import", folder / "src/osemosys.txt", folder / "tests/utopia.txt", "-o", "typed.deck"])
    text, document = (WORK / "typed.deck").read_text(), {"uri": (WORK / "typed.deck").absolute().as_uri(), "version": 1}
    at, typed = text.index("\n{", len(text) // 3), " + 3 * abs(y)"
    with subprocess.Popen([DECKRUN, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as server:

        def seconds(method: str, **fields: object) -> float:
            """Send a message, and return how long the next one takes to come."""
            body, began = json.dumps({"jsonrpc": "2.0", "method": method, **fields}), time.perf_counter()
            server.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
            head = b"".join(iter(server.stdout.readline, b"\r\n"))
            server.stdout.read(int(re.search(rb"Length: (\d+)", head)[1]))
            return time.perf_counter() - began

        seconds("initialize", id=1, params={"capabilities": {}})
        seconds("textDocument/didOpen", params={"textDocument": document | {"languageId": "deck", "text": text}})
        changes = ([{"text": text[:at] + typed[: count + 1] + text[at:]}] for count in range(len(typed)))
        times = [
            seconds("textDocument/didChange", params={"textDocument": document, "contentChanges": each})
            for each in changes
        ]
        server.kill()
    report("a keystroke in OSeMOSYS, at worst", f"{spread(times)} s", "one second", max(times), 0.5)
