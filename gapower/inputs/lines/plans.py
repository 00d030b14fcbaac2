"""A plan that the user brings: a table of lines."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from gapower.case.features import SUPPLY
from gapower.case.laid_plan import as_laid
from gapower.case.model import Array, Case
from gapower.case.plan import PLAN, make_plan
from gapower.case.routing import SAME_LENGTH, are_shortcuts, courses_of, listed_rows, rounding_km, routes_of
from gapower.case.supply import fed_from_above, supply_case
from gapower.ground.model import CONTACT_M, STREET_TOLERANCE_M
from gapower.ground.segments import furthest_apart_m, straight
from gapower.inputs.context import Findings, Reading
from gapower.inputs.equipment.conductors import Catalogue
from gapower.inputs.formats.memory import memory_sheet
from gapower.inputs.formats.sheet import Sheet
from gapower.inputs.formats.text import is_valid, read_bytes
from gapower.inputs.lines import columns
from gapower.inputs.lines.poles import with_given_poles
from gapower.inputs.lines.types import with_given_types
from gapower.inputs.lines.unsupplied import sources_beside, unsupplied_warnings
from gapower.inputs.networks.plans import read_laid_plan
from gapower.inputs.tables import unused
from gapower.inputs.tables.choices import unapplied
from gapower.inputs.tables.filters import filtered
from gapower.inputs.tables.headers import LINES, STATUS
from gapower.inputs.tables.service import out_of_service
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.words import OPEN, YES
from gapower.system.errors import InputError

LINES_FILE = "lines.csv"
_IN_MEMORY = Path("the given plan")
_USUAL_HEADER = ("from", "to", "conductor", "normally_open")


class GivenPlan(NamedTuple):
    case: Case  # With what reading the plan turned up among its warnings and assumptions.
    plan: Array
    stated_km: Array | None  # Where lines are longer than their routes, and 0 for the others.
    courses: Array | None  # Where lines leave their routes, and None for the others.


def read_plan(case: Case, source: Any, as_start: bool = False) -> GivenPlan:
    """From the path of a table, or from rows or a data frame. None stands for a network as it is laid."""
    if source is None:
        if case.network is None:
            raise InputError(f"case '{case.name}' has no network to judge as it is, so give a plan: a table of lines")
        return GivenPlan(case, as_laid(case), None, None)
    path = Path(source) if isinstance(source, str | PathLike) else None
    sheet = None if path else memory_sheet(source, _IN_MEMORY, _USUAL_HEADER)
    table = _open(case, path, sheet, findings := Findings())
    meant = sources_beside(path) if path and columns.is_own_output(table) else None
    if case.network:
        columns.leave_out_points(table)
        laid = (
            read_laid_plan(case, table, _normally_open(table) | out_of_service(table), path)
            if len(table)
            else as_laid(case)
        )
        return GivenPlan(with_findings(case, findings), laid, None, None)
    is_above = _are_above(table)
    if has_lines := not is_above.all():
        table.leave_out(is_above)
    if case.settings.poles:
        columns.leave_out_points(table)
        case = with_given_poles(case, table, path)
    if not has_lines and case.settings.new_sources is None and (case.is_load & ~case.may_be_left).any():
        raise InputError(f"{table.place}: has no rows, but only a case with new_sources can do without lines")
    plan, stated_km, courses = _lines(case, table, as_start) if has_lines else (np.zeros(0, PLAN), None, None)
    # A search decides the sources anew.
    findings.warnings += [] if as_start else unsupplied_warnings(case, plan, table.place, meant)
    case = with_given_types(case, path, findings) if path and case.transformers is not None else case
    if case.supply and (is_above.any() or (path and path.with_name(SUPPLY).joinpath(LINES_FILE).is_file())):
        table = _open(
            case, path if is_above.any() or not path else path.with_name(SUPPLY) / LINES_FILE, sheet, findings
        )
        table.leave_out(~_are_above(table) & is_above.any())
        above = supply_case(case, fed_from_above(case, plan))
        lines = _lines(above, table, as_start) if len(table) else None
        case = replace(case, chosen=case.chosen._replace(supply=lines))
    elif case.supply and not as_start and len(fed_from_above(case, plan)):
        fix = f"put {SUPPLY}/{LINES_FILE} beside it, or add their rows with the element '{SUPPLY}'"
        raise InputError(f"{table.place}: lacks the lines of the level above; {fix}")
    return GivenPlan(with_findings(case, findings), plan, stated_km, courses)


def _open(case: Case, path: Path | None, sheet: Sheet | None, findings: Findings) -> Table:
    if path:
        table = filtered(Table(path, LINES, _reading(case, path), findings))
    else:
        assert sheet
        # What the case says of headers is meant for its planner's files.
        is_usual = {*_USUAL_HEADER[:3]} <= {*next(sheet.rows())[1]}
        table = Table(_IN_MEMORY, LINES, Reading.parse({} if is_usual else case.origin.reading), findings, sheet)
    unused.require(table, "from", "to", "conductor")
    findings.stop_if_any()
    return table


def _are_above(table: Table) -> Array:
    """By row. Nothing else is then read from that column."""
    found = np.array([text == SUPPLY for text in table.texts("element")], bool)
    table.set_aside("element")
    return found


def with_findings(case: Case, findings: Findings) -> Case:
    """Its files become the case's, so that no output replaces them."""
    assumptions, warnings = (*case.assumptions, *findings.assumptions), (*case.warnings, *findings.warnings)
    origin = replace(case.origin, files=tuple(dict.fromkeys([*case.origin.files, *findings.files])))
    return replace(case, assumptions=assumptions, warnings=warnings, origin=origin)


def _lines(case: Case, table: Table, as_start: bool) -> tuple[Array, Array | None, Array | None]:
    findings = table.findings
    columns.leave_out_points(table)
    table.leave_out(out_of_service(table))
    start, end = columns.ends(table, case.node_ids)
    catalogue = Catalogue(case.conductor_names, case.conductors)
    conductor = columns.indices(table, "conductor", catalogue.names, "conductor")
    for row, pair in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        if min(pair) >= 0 and not case.allows(*pair):
            table.complain(row, "to", f"the case has no route {case.node_ids[pair[0]]} - {case.node_ids[pair[1]]}")
    plan = make_plan(
        start, end, columns.sizes(catalogue, conductor, columns.parallel_counts(table)), _normally_open(table)
    )
    findings.stop_if_any()

    if case.settings.poles:
        stated_km, own = np.full(len(plan), np.nan), straight(case.xy_m[start], case.xy_m[end])
    else:
        stated_km, own = columns.stated_courses(table, case.nodes, case.origin.frame, start, end)
    says_laid = columns.existing_conductors(table, catalogue, conductor) == conductor
    plan["shortcut"] = _shortcuts(case, table, plan, stated_km, own) & ~says_laid
    routes, courses = _own_courses(case, plan, own) if case.has_coordinates else (routes_of(case, plan), None)
    if courses is not None:
        # On a listed route, a longer course counts whatever length the row states.
        is_listed = listed_rows(case, start, end, plan["shortcut"]) >= 0
        stated_km = np.fmax(stated_km, np.where(is_listed, shapely.length(courses) / 1000, np.nan))
    stated_km = _longer_lengths_km(table, stated_km, routes["length_km"], as_start)
    is_laid = (routes["existing"] >= 0) & (routes["existing"] % len(catalogue.names) == conductor)
    _check_existing(table, says_laid & ~is_laid)
    columns.refuse_other_cables(table, catalogue, conductor, np.fmax(routes["length_km"], stated_km))
    unused.account(table)
    findings.problems += unapplied(table.reading, findings, for_plan=True)
    findings.stop_if_any()
    return plan, stated_km if stated_km.any() else None, courses


def _shortcuts(case: Case, table: Table, plan: Array, stated_km: Array, own: Array) -> Array:
    """A rough length alone does not make an existing cable a new one."""
    found = are_shortcuts(case, plan["start"], plan["end"], stated_km)
    laid, count = routes_of(case, plan[found])["existing"], len(case.conductors)
    is_new = columns.says_new(table)[found] | (laid < 0) | (laid % count != plan["conductor"][found] % count)
    if case.has_coordinates:
        is_new |= furthest_apart_m(own[found], courses_of(case, plan[found])) > STREET_TOLERANCE_M
    found[found] = is_new
    return found


def _own_courses(case: Case, plan: Array, own: Array) -> tuple[Array, Array | None]:
    """The routes, and the courses that differ from theirs by more than the rounding of a file."""
    is_listed = listed_rows(case, plan["start"], plan["end"], plan["shortcut"]) >= 0
    # A line along streets is seldom on the shortest way, and finding that way is dear.
    compared = np.flatnonzero(~shapely.is_missing(own) & (is_listed | (not case.has_streets)))
    own[compared[shapely.equals_exact(own[compared], courses_of(case, plan[compared]), CONTACT_M)]] = None
    return routes_of(case, plan, courses_of(case, plan, own)), None if shapely.is_missing(own).all() else own


def _reading(case: Case, path: Path) -> Reading:
    """The case's keys, but a plan in UTF-8 is read as such: it often comes from another hand than the case."""
    keys = case.origin.reading
    if keys.get("encoding") and is_valid(read_bytes(path, Findings()), "utf-8"):
        keys = keys | {"encoding": None}
    return Reading.parse(keys)


def _normally_open(table: Table) -> Array:
    is_open = table.flags("normally_open", False, OPEN)
    is_open |= ~table.flags("closed", True, {word: not means_open for word, means_open in OPEN.items()})
    if not table.accounts_for("normally_open", "closed"):
        words = {word for word, means_open in OPEN.items() if means_open}
        for column, telling in ((LINES.columns["normally_open"], words | YES), (STATUS, words)):
            columns.refuse_words(
                table, unused.named_like(table, column), telling, "normally_open", "may mark open lines"
            )
    return is_open


def _longer_lengths_km(table: Table, stated_km: Array, route_km: Array, as_start: bool) -> Array:
    longer = stated_km > route_km * (1 + SAME_LENGTH)
    slack_km = rounding_km(route_km)
    key = "length_km" if "length_km" in table else "geometry"
    table.warn(stated_km < route_km - slack_km, key, "shorter than the line's route, whose length counts instead")
    if as_start:
        cause = "longer than the line's route; a search goes by the routes, so give the case these lengths as routes"
        table.warn(stated_km > route_km + slack_km, key, cause)
    elif longer.any():
        where = table.where_rows(longer, key)
        table.findings.assumptions.append(
            f"Lines that are longer than their routes count at their own length: {where}."
        )
    return np.where(longer, stated_km, 0.0)


def _check_existing(table: Table, unknown: Array) -> None:
    """Only the case can say that a cable is there for free."""
    if columns.is_own_output(table):
        table.warn(unknown, "existing", "the case has no such cable laid, so it is priced as new")
    elif unknown.any():
        fix = f"list it under existing, or pass {table.flag('ignore', table.columns['existing'].header)}"
        table.findings.problems.append(
            f"{table.where_rows(unknown, 'existing')}: the case has no such cable laid; {fix}"
        )
