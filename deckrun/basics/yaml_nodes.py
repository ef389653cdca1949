"""Reads YAML as nodes, not values: they know their lines, keep repeated keys, and construct nothing."""

from pathlib import Path

import yaml

from deckrun.basics.diagnostics import UsageError


class Node:
    """A text, a list or a section of a file."""

    def __init__(self, node: yaml.Node, file: str) -> None:
        self._node, self._file = node, file

    @property
    def is_section(self) -> bool:
        return isinstance(self._node, yaml.MappingNode)

    @property
    def is_empty(self) -> bool:
        return self._node.value in ("", "~")

    def fault(self, message: str) -> UsageError:
        return UsageError(f"{self._file}:{self._node.start_mark.line + 1}: {message}")

    def text(self, what: str) -> str:
        if not isinstance(self._node, yaml.ScalarNode) or not self._node.value.strip():
            raise self.fault(f"{what} takes one value")
        return str(self._node.value)

    def items(self) -> list["Node"]:
        """A single value is a list of one."""
        is_list = isinstance(self._node, yaml.SequenceNode)
        return [Node(each, self._file) for each in self._node.value] if is_list else [self] * (not self.is_empty)

    def value(self) -> object:
        """As a setting takes it."""
        return "none" if self.is_empty else self._node.value

    def entries(self, what: str) -> dict[str, tuple["Node", "Node"]]:
        """Each key with its own node and that of its value. `<<` takes over the entries of other sections."""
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
                if section._node.start_mark.index <= self._node.start_mark.index < section._node.end_mark.index:
                    raise key.fault("a section cannot take over its own entries")
                merged = section.entries("what `<<` names") | merged
        return merged | own


def read_yaml(path: Path, what: str) -> Node | None:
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
    """None for an empty file."""
    try:
        document = yaml.compose(content, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (yaml.YAMLError, RecursionError) as problem:
        raise UsageError(f"{name} is not valid YAML: {' '.join(str(problem).split())}") from None
    return None if document is None else Node(document, name)
