"""Who wins a case, in a sentence."""

import numpy as np

from gapower.comparison.pairs import HYPERVOLUME, Row
from gapower.comparison.statistics import Analysis
from gapower.report.words import number
from gapower.solvers.progress import TARGET_TOLERANCE
from gapower.system.errors import listing

_MOST_NAMES = 4


def beaten_by(pairs: list[Row], winner: str, measure: str) -> set[str]:
    """The variants that are significantly worse, in a measure that ends with this word."""
    won = (row for row in pairs if row["better_variant"] == winner and row["measure"].endswith(measure))
    return {row[key] for row in won for key in ("first", "second")} - {winner}


def leader(analysis: Analysis) -> Row:
    """The row of the summary with the lowest median; among equals, that of the variant that beats the most."""
    medians = [np.inf if row["median"] is None else row["median"] for row in analysis.summary]
    tied = [
        row for row, own in zip(analysis.summary, medians, strict=True) if own <= min(medians) * (1 + TARGET_TOLERANCE)
    ]
    return max(
        tied, key=lambda row: [len(beaten_by(analysis.pairs, row["variant"], each)) for each in ("cost", "target")]
    )


def verdict(analysis: Analysis) -> str:
    caveat = " The budgets are unequal." * bool(analysis.unequal_budgets)
    return f"{analysis.group.label}: {_on_cost(analysis)}.{_on_fronts(analysis)}{caveat}"


def _on_cost(analysis: Analysis) -> str:
    best, pairs = leader(analysis), analysis.pairs
    if best["median"] is None:
        return "no variant wins, since none finds a feasible plan in most of its runs"
    name, median = best["variant"], f"a median cost of {number(best['median'], 2)}"
    others = {row["variant"]: row for row in analysis.summary if row is not best}
    if not others:
        return f"{name} is the only variant, with {median}"

    def is_surely_dearer(row: Row) -> bool:
        variants = [each for each in analysis.group.variants.values() if each.label in (name, row["variant"])]
        is_dearer = row["median"] is None or row["median"] > best["median"] * (1 + TARGET_TOLERANCE)
        return is_dearer and all(each.is_deterministic for each in variants)

    beaten = beaten_by(pairs, name, "cost")
    if not (rivals := [label for label, row in others.items() if label not in beaten and not is_surely_dearer(row)]):
        return f"{name} wins, with {median}"
    named = listing(rivals, _MOST_NAMES)
    if {*rivals} <= beaten_by(pairs, name, "target"):
        return f"{name} wins on speed: it reaches the target sooner than {named}, at no clear difference in cost"
    return f"there is no clear winner; {name} has {median}, but the tests do not set it apart from {named}"


def _on_fronts(analysis: Analysis) -> str:
    if not analysis.fronts or len(rows := analysis.fronts.rows) < 2:
        return ""
    name = analysis.fronts.leader
    if rivals := sorted({row["variant"] for row in rows} - {name} - beaten_by(analysis.pairs, name, HYPERVOLUME)):
        return f" On the hypervolume, {name} leads but is not set apart from {listing(rivals, _MOST_NAMES)}."
    return f" On the hypervolume, {name} wins."
