"""Reading YAML that other people wrote: bounded in size, and with nothing changed on the way."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import yaml

from gapower.system.errors import InputError

# Far beyond any case, and far short of Python's recursion limit and the memory.
MAX_DEPTH, MAX_VALUES = 20, 100_000
_TAG = "tag:yaml.org,2002:"
# YAML 1.1 takes 015 for octal and 2:30 for 150. As text, the first is fifteen and the second is refused.
_MISREAD_NUMBER = re.compile(r"[-+]?(0\d+|\d+(:\d+)+(\.\d*)?)")


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        """PyYAML keeps the last of two equal keys, which would lose a limit without a word."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# As in YAML 1.2 and in Hydra, 1e-3 is a number.
_Loader.add_implicit_resolver(f"{_TAG}float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789"))


class Include(NamedTuple):
    """A file that `!include` names. It is not read."""

    name: str


class _IncludingLoader(_Loader):
    pass


_IncludingLoader.add_constructor("!include", lambda loader, node: Include(str(node.value)))


def parse_yaml(text: str, place: object, text_keys: Collection[str] = (), key: str = "", includes: bool = False) -> Any:
    """Values at or below the dotted `text_keys` stay as typed, so id 1.10 is not 1.1. `key` is that of the whole."""
    try:
        _check_size(text, place)
        loader = (_IncludingLoader if includes else _Loader)(text)
        if (root := loader.get_single_node()) is None:
            return None
        _keep_as_typed(root, key, text_keys)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{place}{line}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    # A value that does not fit its tag, such as `!!bool maybe`, raises whatever its converter does.
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        raise InputError(f"{place}: not valid YAML: {str(error).splitlines()[0]}") from None


def is_below(key: str, sections: Collection[str]) -> bool:
    return any(key == section or key.startswith(f"{section}.") for section in sections)


def _check_size(text: str, place: object) -> None:
    """Measure the document with its aliases written out, without building it."""
    values = 0
    # For each open list or mapping: its anchor, the values before it, and the depth reached within it.
    opened: list[list[Any]] = []
    anchored: dict[str, tuple[int, int]] = {}
    for event in yaml.parse(text, yaml.SafeLoader):
        depth = len(opened)
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append([event.anchor, values, depth + 1])
            # An alias within its own anchor never ends.
            anchored[event.anchor or ""] = MAX_VALUES, 0
            values, depth = values + 1, depth + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = opened.pop()
            anchored[anchor or ""] = values - before, depth - len(opened)
        elif isinstance(event, yaml.AliasEvent):
            size, height = anchored.get(event.anchor or "", (1, 0))
            values, depth = values + size, depth + height
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: nested more than {MAX_DEPTH} deep, which no case is")
        if values > MAX_VALUES:
            raise InputError(f"{place}: more than {MAX_VALUES:,} values, with its aliases written out")
        if opened:
            opened[-1][2] = max(opened[-1][2], depth)


def _keep_as_typed(node: yaml.Node, key: str, text_keys: Collection[str]) -> None:
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            _keep_as_typed(name, key, text_keys)
            own = isinstance(name, yaml.ScalarNode) and name.tag != f"{_TAG}merge"
            _keep_as_typed(value, f"{key}.{name.value}".lstrip(".") if own else key, text_keys)
    elif isinstance(node, yaml.SequenceNode):
        for value in node.value:
            _keep_as_typed(value, key, text_keys)
    elif node.tag in (f"{_TAG}null", f"{_TAG}merge", "!include"):
        return
    elif is_below(key, text_keys) or node.tag == f"{_TAG}timestamp" or _MISREAD_NUMBER.fullmatch(node.value):
        node.tag = f"{_TAG}str"
