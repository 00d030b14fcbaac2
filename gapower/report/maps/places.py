"""The nodes and lines of all levels in one numbering, by which maps, tables and messages point at each other."""

import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gapower.audit.assessment import Assessment
from gapower.audit.laid.assess import LaidAssessment
from gapower.audit.limits import ABOVE, Violation
from gapower.case.model import Array
from gapower.report.maps.levels import all_node_rows, line_rows, nodes_by_level

NOWHERE = -1
_NOUN = re.compile("(?:node|source|pole|line) ")
# A name follows its noun, stands in quotes, or is a pair in a list. A bare number is never taken for one.
_BEFORE_A_NAME = re.compile(r"\b(?=(?:node|source|pole|line|trafo) )|\bload (?!')|(?<!column)(?<!sheet) '|[:,] ")
_AFTER_A_NAME = re.compile(r"$|[\s,;:')]|\.(?:\s|$)")
_LONGEST_NAME = 200


class Places:
    """A *place* is the number of a node, or that of a line plus the count of the nodes."""

    def __init__(self, plan: Assessment) -> None:
        self.plan, self.nodes, self.lines = plan, all_node_rows(plan), line_rows(plan)
        self._nodes: list[dict[str, int]] = []  # By level and id.
        first, ends = 0, []
        for level, used in nodes_by_level(plan):
            ids = level.case.node_ids
            own = {ids[node]: place for place, node in enumerate(used.tolist(), first)}
            # The loads of the level above are the sources below.
            self._nodes.append(named := (self._nodes[0] | own if self._nodes else own))
            ends += [(named[ids[start]], named[ids[end]]) for start, end in level.plan[["start", "end"]].tolist()]
            first += len(used)
        self.ends: Array = np.array(ends, int).reshape(-1, 2)

    def node(self, name: str | None, above: bool = False) -> int:
        """Junctions of two levels may have the same name."""
        return self._nodes[above].get(name, NOWHERE) if name else NOWHERE

    def line(self, pair: str, above: bool = False, is_open: bool = False) -> int:
        """Of "A - B", in either order. `is_open` chooses between a line and a tie beside it."""
        return self._lines.get((pair, above, is_open), self._lines.get((pair, above, not is_open), NOWHERE))

    def element(self, name: str) -> int:
        """Of a laid network, such as "line 12". A transformer stands at its busbar."""
        return self._elements.get(name, NOWHERE)

    def of(self, violation: Violation) -> int:
        return self._named(violation.where, violation.limit.startswith(ABOVE))

    def mentions(self, text: str) -> Iterator[tuple[int, int, int]]:
        """The start, the end and the place of each name in a message."""
        above, done = self.plan.supply is not None and bool(re.search("^Supply: |[Tt]he supply", text)), 0
        for lead in _BEFORE_A_NAME.finditer(text):
            if (start := lead.end()) < done:
                continue
            noun = "" if not lead[0] else "line " if lead[0][0] in ":," else "node "
            ends = [match.start() for match in _AFTER_A_NAME.finditer(text, start + 1, start + _LONGEST_NAME)]
            for end in reversed(ends):
                name = text[start:end]
                if (place := self.line(name, above) if noun == "line " else self._named(noun + name, above)) >= 0:
                    yield start, (done := end), place
                    break

    def _named(self, where: str, above: bool) -> int:
        if (place := self.element(where.removeprefix("the one "))) >= 0 or not (noun := _NOUN.match(where)):
            return place
        return (self.line if noun[0] == "line " else self.node)(where[noun.end() :], above)

    @cached_property
    def _lines(self) -> dict[tuple[str, bool, bool], int]:
        return {
            (f"{line[one]} - {line[other]}", k >= len(self.plan.plan), line["normally_open"]): len(self.nodes) + k
            for one, other in (("to", "from"), ("from", "to"))
            for k, line in enumerate(self.lines)
        }

    @cached_property
    def _elements(self) -> dict[str, int]:
        if not isinstance(self.plan, LaidAssessment):
            return {}
        lines = {line["element"]: place for place, line in enumerate(self.lines, len(self.nodes)) if line["element"]}
        return lines | {row["element"]: self.node(row["to"]) for row in self.plan.transformer_rows}
