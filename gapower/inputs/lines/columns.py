"""What the tables of routes and of planned lines have in common."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gapower.case.frame import Frame
from gapower.case.model import Array
from gapower.case.settings import MOST_PARALLEL
from gapower.case.tables import bundle_size
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.lines.courses import read_courses
from gapower.inputs.nodes.points import set_aside_empty_geometry
from gapower.inputs.shapes import is_line
from gapower.inputs.tables import unused
from gapower.inputs.tables.headers import CONDUCTORS, DERATING, LAID, NOT_A_LENGTH, PARALLEL, PHASES, STATUS
from gapower.inputs.tables.measures import numbers
from gapower.inputs.tables.naming import has_unit_of, named_without_unit, resembles
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.words import ALL_PHASES, EXISTING, FLAGS, YES
from gapower.system.errors import listing

# Figures that a table copies from a catalogue are rounded.
_SAME_FIGURE = 0.02
_SAYS_LAID = FLAGS | EXISTING | {"": False, "none": False}
_GUARDED = re.compile(r"'+[=+\-@]")


def leave_out_points(table: Table) -> None:
    """A map of a network, such as plan.geojson, holds its nodes too."""
    if table.sheet.has_shapes and "geometry" in table:
        others = np.array([shape is not None and not is_line(shape) for shape in table.shapes()])
        if (others := others & table.blanks("from") & table.blanks("to")).any():
            table.findings.assumptions.append(f"Left out as no lines: {table.where_rows(others)}.")
            table.leave_out(others)


def is_own_output(table: Table) -> bool:
    """Whether gapower wrote it, so that its costs and flows are results."""
    return {"loading", "loss_kw", "capital_cost"} <= set(table.grid.titles)


def ends(table: Table, ids: Sequence[str]) -> tuple[Array, Array]:
    start, end = indices(table, "from", ids, "node"), indices(table, "to", ids, "node")
    for row in np.flatnonzero((start == end) & (start >= 0)).tolist():
        table.complain(row, "to", f"joins node '{ids[start[row]]}' to itself")
    return start, end


class Names:
    def __init__(self, names: Sequence[str]) -> None:
        index, plain = {name: number for number, name in enumerate(names)}, Counter(map(_plain, names))
        self._index = {_plain(name): number for name, number in index.items() if plain[_plain(name)] == 1} | index

    def find(self, text: str, table: Table) -> int:
        """The place of the name that a cell means, or -1."""
        if text in self._index and not text.startswith("'"):
            return self._index[text]
        # Exports guard formula-like text with an apostrophe, and pandas turns 7 into 7.0.
        spellings = [text, text.removeprefix("'"), re.sub(r"^(\d+)\.0$", r"\1", text), _plain(text)]
        if table.sheet.delimiter and _GUARDED.match(text):
            spellings.insert(0, text[1:])
        return next((self._index[spelling] for spelling in spellings if spelling in self._index), -1)


def indices(table: Table, key: str, names: Sequence[str], noun: str, optional: Array | bool = False) -> Array:
    """The place of each cell among `names`, or -1. Rows that are `optional` may be blank; as a mask, anything."""
    known, found = Names(names), np.full(len(table), -1)
    for row, text in enumerate(table.texts(key)):
        found[row] = known.find(text, table)
        excused = (optional and not text) if isinstance(optional, bool) else optional[row]
        if found[row] < 0 and not excused:
            table.complain(row, key, f"unknown {noun} '{text}'; known are {listing(names, 6)}" if text else "blank")
    return found


def _plain(name: str) -> str:
    """Without differences that nobody sees, such as a no-break space."""
    return " ".join(unicodedata.normalize("NFKC", name).split())


def stated_courses(table: Table, nodes: Array, frame: Frame, start: Array, end: Array) -> tuple[Array, Array]:
    """Lengths in km, from their column or else from a line's shape, and courses. NaN and None where there are none."""
    length_km, courses, known = numbers(table, "length_km"), np.full(len(table), None), (start >= 0) & (end >= 0)
    set_aside_empty_geometry(table)
    missing, has_shape = table.blanks("length_km") & known, known & ~table.blanks("geometry")
    # Without the nodes' positions a shape can only give a length.
    wanted = has_shape & (missing | ~np.isnan(nodes["x_m"]).any())
    if wanted.any():
        along_km, courses = read_courses(table, wanted, nodes[start], nodes[end], frame)
        length_km = np.where(missing, along_km, length_km)
    else:
        table.set_aside("geometry")
    if not (missing & has_shape).any():
        unclear = unused.unclear(table, "length_km")
        unused.refuse_unclear(
            table, "length_km", (at for at in unclear if not resembles(table.grid.titles[at], NOT_A_LENGTH))
        )
    return length_km, courses


def says_new(table: Table) -> Array:
    return np.array([bool(text) and _SAYS_LAID.get(squeeze(text)) is False for text in table.texts("existing")])


def existing_conductors(table: Table, catalogue: Catalogue, conductor: Array) -> Array:
    """The conductor that the table says is laid, or -1. A plain yes means the row's `conductor`."""
    said = [_SAYS_LAID.get(squeeze(text)) for text in table.texts("existing")]
    existing = indices(table, "existing", catalogue.names, "conductor", np.array([word is not None for word in said]))
    yes = np.array([word is True for word in said]) & (existing < 0)
    for row in np.flatnonzero(yes & table.blanks("conductor")).tolist():
        table.complain(row, "existing", "which conductor is laid? Put its name here, or in a column 'conductor'")
    if not table.accounts_for("existing"):
        laid = {word for word, is_laid in EXISTING.items() if is_laid}
        for column, words in ((table.layout.columns["existing"], laid | YES), (LAID, YES), (STATUS, laid)):
            refuse_words(table, unused.named_like(table, column), words, "existing", "may say that lines exist")
    return np.where(yes, conductor, existing)


def parallel_counts(table: Table) -> Array:
    """How many equal cables each line has."""
    table.set_aside_unless("parallel", not set(map(squeeze, table.texts("parallel"))) <= {"", *FLAGS} - {"0", "1"})
    counts = numbers(table, "parallel", blank=1.0)
    is_whole = np.isin(counts, np.arange(1, MOST_PARALLEL + 1))
    for row in np.flatnonzero(~is_whole & ~np.isnan(counts)).tolist():
        table.complain(row, "parallel", f"must be a whole number of cables, from 1 to {MOST_PARALLEL}")
    return np.where(is_whole, counts, 1).astype(int)


def sizes(catalogue: Catalogue, conductor: Array, parallel: Array) -> Array:
    """-1 stays."""
    return np.where(conductor >= 0, bundle_size(conductor, parallel, len(catalogue.names)), -1)


def refuse_words(table: Table, positions: list[int], words: set[str], key: str, cause: str) -> None:
    for position in positions:
        if words & set(map(squeeze, table.grid.texts(position))):
            fix = table.flag("column", f"{key}={table.grid.titles[position]}")
            unused.refuse(table, position, f"{cause}; if so, pass {fix}")


def refuse_other_cables(table: Table, catalogue: Catalogue, conductor: Array, length_km: Array) -> None:
    """Columns that would give a line other figures than its conductor's in the catalogue."""
    for position in unused.named_like(table, PARALLEL) if "parallel" not in table else ():
        if (unused.rough_numbers(table, position, PARALLEL) > 1).any():
            fix = table.flag("column", f"parallel={table.grid.titles[position]}")
            unused.refuse(table, position, f"if it counts the cables that lie side by side, pass {fix}")
    for position in unused.named_like(table, DERATING):
        if (np.abs(unused.rough_numbers(table, position, DERATING) - 1) > 0).any():
            unused.refuse(table, position, "ampacity comes from the conductors; list a derated one of its own")
    _question_phases_and_charging(table, catalogue)
    for position, title in unused.spare(table).items():
        for key in ("r_ohm_per_km", "x_ohm_per_km", "ampacity_a"):
            column = CONDUCTORS.columns[key]
            name = named_without_unit(title, column)
            is_total = key != "ampacity_a" and name and "ohm" in title.casefold().replace("ω", "ohm")
            if name and name.name not in ("-", "i", "current") and (has_unit_of(title, column) or is_total):
                own = np.where(conductor >= 0, catalogue.records[key][conductor], np.nan)
                own = own if has_unit_of(title, column) else own * length_km
                given = unused.rough_numbers(table, position, column)
                if (~np.isnan(given) & ~np.isclose(given, own, _SAME_FIGURE, 1e-3)).any():
                    fix = "list a conductor with these figures and name it in the row"
                    unused.refuse(table, position, f"differs from {key} of the row's conductor; {fix}")


def _question_phases_and_charging(table: Table, catalogue: Catalogue) -> None:
    for position, title in unused.spare(table).items():
        texts = {*map(squeeze, table.grid.texts(position))}
        has_one_phase = resembles(title, PHASES) and texts - ALL_PHASES
        charges = resembles(title, CONDUCTORS.columns["c_nf_per_km"]) and texts - {"", "0", "00"}
        for is_given, key, field in (
            (has_one_phase, "phases", "single_phase"),
            (charges, "c_nf_per_km", "b_us_per_km"),
        ):
            if is_given and not catalogue.records[field].any():
                cause = f"not used; a line has the {key} of its conductor, so give that column to the conductors"
                table.findings.warnings.append(f"{table.place}, column '{title}': {cause}")
