"""A whole comparison: each case, and the cases together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from gapower.comparison.across import GAP_COLUMNS, RANK_COLUMNS, RANK_PAIR_COLUMNS, Across, across_cases
from gapower.comparison.budgets import apply_cut
from gapower.comparison.fronts import FRONT_COLUMNS
from gapower.comparison.groups import CaseGroup, Cut, group_trials
from gapower.comparison.iohanalyzer import ioh_rows
from gapower.comparison.pairs import PAIR_COLUMNS, Row
from gapower.comparison.statistics import Analysis, analyse
from gapower.comparison.targets import find_targets, match_known
from gapower.experiment.results import Results
from gapower.inputs.known import read_known
from gapower.system.errors import InputError, listing

# Of the tables that may have no rows.
COLUMNS = {
    "pairs": PAIR_COLUMNS,
    "gaps": GAP_COLUMNS,
    "ranks": RANK_COLUMNS,
    "rank_pairs": RANK_PAIR_COLUMNS,
    "fronts": FRONT_COLUMNS,
}
_UNDER_A_BUDGET = (
    "under limits.capital a cheaper plan is no better one; compare off_grid_loads in trials.parquet instead"
)


@dataclass(frozen=True)
class Study:
    cases: list[Analysis]
    across: Across
    has_known: bool
    warnings: list[str]
    cut: Cut | None

    def rows(self, table: str) -> list[Row]:
        if table in ("summary", "pairs"):
            return [row for analysis in self.cases for row in getattr(analysis, table)]
        if table == "fronts":
            return [row for analysis in self.cases if analysis.fronts for row in analysis.fronts.rows]
        if table == "iohanalyzer":
            return [row for analysis in self.cases for row in ioh_rows(analysis.group)]
        return getattr(self.across, table)

    @property
    def shows_gaps(self) -> bool:
        """On one case with no known cost, they would repeat its summary."""
        return self.has_known or len(self.cases) > 1


def study_folders(
    folders: Sequence[Path], known_file: Path | None = None, bound_seconds: float | None = None, cut: Cut | None = None
) -> Study:
    known, warnings = read_known(known_file) if known_file else ({}, [])
    for folder in folders:
        Results(folder).check_whole()
    if not (groups := group_trials(folders)):
        raise InputError(f"no trial has finished yet in {listing(folders) or 'any folder'}")
    warnings += (warning for group in groups for warning in _version_warnings(group))
    warnings += (f"{group.label}: {_UNDER_A_BUDGET}" for group in groups if group.case.has_budget)
    matches = match_known(groups, known, warnings) if known_file else [None] * len(groups)
    cases = []
    for group, row in zip(groups, matches, strict=True):
        # The whole runs set the target, so that it is the same at every cut.
        targets = find_targets(group, row, bound_seconds, warnings)
        warnings += apply_cut(group, cut) if cut else ()
        cases.append(analysis := analyse(group, *targets))
        warnings += [f"{group.label}: {analysis.unequal_budgets}"] if analysis.unequal_budgets else []
    return Study(cases, across_cases(cases), known_file is not None, warnings, cut)


def _version_warnings(group: CaseGroup) -> Iterator[str]:
    variants = group.variants.values()
    if len({version for variant in variants for version in variant.versions}) > 1:
        each = listing([f"{variant.label} by {' and '.join(variant.versions)}" for variant in variants])
        yield f"{group.label}: mixes versions of gapower: {each}"
    for variant in variants:
        if others := sorted(variant.repeat_versions - {*variant.versions}):
            cause = f"its repeats by gapower {' and '.join(others)} are left out; compare their folder alone"
            yield f"{group.label}, {variant.label}: {cause}"
