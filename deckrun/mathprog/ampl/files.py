"""Puts the files of a model together, with those that a script names in the places where it names them."""

import re
from collections.abc import Callable, Iterator

from deckrun.basics.diagnostics import Fault, Log, UsageError
from deckrun.mathprog.parser import Comment, Node, parse, rule_of, span_of, unquoted, without_comments
from deckrun.mathprog.tree import NotCarried

Loader = Callable[[str], str]  # gives the text of a file; raises UsageError
# Files that include each other twice over would take for ever.
_MOST_INCLUSIONS, _MOST_LEVELS = 1000, 100
_BEGINS_A_SCRIPT = re.compile(
    r"\s*((solve|let|option|for|display|printf|model|include|commands|reset|repeat)\b|data\s+[^\s;])"
)


class Files:
    """`bare` has all the texts without their comments, and `starts` where each begins. Raises Fault."""

    def __init__(self, load: Loader, log: Log) -> None:
        self.texts: list[str] = []
        self.starts: list[int] = []
        self.bare = ""
        self.comments: list[Comment] = []
        self.sections: list[Node] = []  # of data, that stand among statements
        self.named_data: list[Node] = []
        self.is_script = False
        self._load, self._log = load, log
        self._has_declared = self._has_solved = False
        self._inclusions = 0

    def read(self, text: str, rule: str | None) -> Node:
        """Without a rule, it holds data unless it begins with a command."""
        blanked, comments = without_comments(text, start := len(self.bare))
        self.texts.append(text)
        self.starts.append(start)
        self.bare, self.comments = f"{self.bare}{blanked}\n", self.comments + comments
        return parse(blanked, start, rule or ("Model" if _BEGINS_A_SCRIPT.match(blanked) else "DataFile"))

    def spliced(self, nodes: list[Node], within: tuple[str, ...] = ()) -> Iterator[Node]:
        for node in nodes:
            rule = rule_of(node)
            self.is_script |= rule in ("Include", "Option", "Let")
            if rule == "Include":
                yield from self._included(node, within)
            elif rule == "Option":
                self._pass_over(node)
            elif rule == "DataSection":
                self.sections.append(node)
            else:
                if rule == "For":
                    node.statements = list(self.spliced(node.statements, within))
                self._has_declared, self._has_solved = True, self._has_solved or rule == "Solve"
                yield node

    def _included(self, node: Node, within: tuple[str, ...]) -> Iterator[Node]:
        at, name = span_of(node)[0], unquoted(node.quoted) if node.quoted else node.bare
        if node.word == "reset" and self._has_declared:
            raise NotCarried(at, "`reset` after a model", "import each model on its own")
        if node.word == "data" and self._has_solved:
            raise NotCarried(at, "`data` after `solve`", "change data with `let`, or give the file with --scenario")
        if name in within:
            raise Fault(at, f"`{name}` includes itself")
        self._inclusions += 1
        if self._inclusions > _MOST_INCLUSIONS or len(within) >= _MOST_LEVELS:
            raise Fault(
                at, f"a script includes at most {_MOST_INCLUSIONS:,} files, and {_MOST_LEVELS} within each other"
            )
        try:
            top = name and self.read(self._load(name), "DataFile" if node.word == "data" else "Model")
        except UsageError as problem:
            raise Fault(at, str(problem)) from None
        if node.word == "data":
            self.named_data.append(top)
        elif top:
            yield from self.spliced(top.statements, (*within, name))

    def _pass_over(self, node: Node) -> None:
        at = span_of(node)[0]
        if re.search(r"\brelax_integrality\s+(?!0\b)", node.setting):
            raise NotCarried(at, "`relax_integrality`", "remove `integer` and `binary`, and give bounds instead")
        self._log.warn(at, "`option` is passed over; a deck has settings of its own")
