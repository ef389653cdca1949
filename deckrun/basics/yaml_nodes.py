"""Reads YAML as nodes, not values: they know their lines, keep repeated keys, and construct nothing."""

import math
from itertools import chain
from pathlib import Path

import yaml

from deckrun.basics.diagnostics import UsageError

_NULL = "tag:yaml.org,2002:null"
_MOST_NODES, _MOST_GROWTH = 100_000, 20  # through aliases: any file may come to the first, a large one to the second


class Node:
    """Represents a text, a list or a section of a file."""

    def __init__(self, node: yaml.Node, file: str) -> None:
        self._node, self._file = node, file

    @property
    def is_section(self) -> bool:
        """Return whether it holds keys with their values."""
        return isinstance(self._node, yaml.MappingNode)

    @property
    def is_empty(self) -> bool:
        """Return whether it is null or has no text."""
        return self._node.tag == _NULL or self._node.value == ""

    def fault(self, message: str) -> UsageError:
        """Return an error that names this node's file and line."""
        return UsageError(f"{self._file}:{self._node.start_mark.line + 1}: {message}")

    def text(self, what: str) -> str:
        """Return its single value. Raises UsageError."""
        if not isinstance(self._node, yaml.ScalarNode) or not self._node.value.strip():
            raise self.fault(f"{what} takes one value")
        return str(self._node.value)

    def items(self) -> list["Node"]:
        """Return the items that are not empty. A single value is a list of one."""
        nodes = self._node.value if isinstance(self._node, yaml.SequenceNode) else [self._node]
        return [item for item in (Node(each, self._file) for each in nodes) if not item.is_empty]

    def value(self) -> object:
        """Return its value as a setting takes it."""
        if isinstance(self._node, yaml.ScalarNode):
            return "none" if self.is_empty else self._node.value
        return {} if self.is_section else [each.text("each entry of the list") for each in self.items()]

    def given(self, what: str) -> dict[str, tuple["Node", "Node"]]:
        """Return the entries that are not null."""
        return {name: nodes for name, nodes in self.entries(what).items() if not nodes[1].is_empty}

    def entries(self, what: str) -> dict[str, tuple["Node", "Node"]]:
        """Return each key with its own node and that of its value. `<<` takes over those of other sections."""
        if not (self.is_section or self.is_empty):
            raise self.fault(f"{what} must hold lines of the form `key: value`")
        merged: dict[str, tuple[Node, Node]] = {}
        own: dict[str, tuple[Node, Node]] = {}
        for pair in self._node.value if self.is_section else ():
            key, value = (Node(each, self._file) for each in pair)
            if (name := key.text("a key")) in own:
                raise key.fault(f"`{name}` is set twice; remove one")
            if name != "<<":
                own[name] = key, value
            for section in value.items() if name == "<<" else ():
                merged = section.entries("what `<<` names") | merged
        return merged | own


def read_yaml(path: Path, what: str) -> Node | None:
    """Return the top node of a file, or None if it is empty. Raises UsageError."""
    try:
        content = path.read_bytes()
    except OSError as problem:
        raise UsageError(f"cannot read {what} {path}: {problem.strerror}") from None
    if not content.startswith((b"\xff\xfe", b"\xfe\xff")):
        try:
            content.decode()
        except UnicodeDecodeError:
            content = content.decode("cp1252", "replace").encode()
    return parse_yaml(content, str(path))


def parse_yaml(content: bytes, name: str) -> Node | None:
    """Return the top node of a document, or None if it is empty. Raises UsageError."""
    try:
        document = yaml.compose(content, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        sizes: dict[int, float] = {}
        if document and _size(document, sizes) > max(_MOST_NODES, _MOST_GROWTH * len(sizes)):
            raise UsageError(f"{name} has aliases that hold themselves, or repeat each other too often")
    except (yaml.YAMLError, RecursionError) as problem:
        raise UsageError(f"{name} is not valid YAML: {' '.join(str(problem).split())}") from None
    return None if document is None else Node(document, name)


def _size(node: yaml.Node, sizes: dict[int, float]) -> float:
    """Return the number of nodes that there would be with each alias written out."""
    if id(node) not in sizes:
        sizes[id(node)] = math.inf  # for one that is met again within itself
        inner = chain.from_iterable(node.value) if isinstance(node, yaml.MappingNode) else node.value
        sizes[id(node)] = 1 + (0 if isinstance(node, yaml.ScalarNode) else sum(_size(each, sizes) for each in inner))
    return sizes[id(node)]
