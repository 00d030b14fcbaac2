"""Every run's improvements as one table, which IOHanalyzer loads as a custom CSV."""

from collections.abc import Iterator

from gapower.comparison.groups import CaseGroup
from gapower.comparison.pairs import Row

IOH_COLUMNS = ("evaluations", "raw_y", "function", "algorithm", "dimension", "run")


def ioh_rows(group: CaseGroup) -> Iterator[Row]:
    """A run ends with a row at its last evaluation, from which IOHanalyzer takes its budget."""
    for variant in group.variants.values():
        runs = zip(variant.histories, variant.spent("evaluations"), variant.rows["seed"].to_pylist(), strict=True)
        for history, spent, seed in runs:
            # Of two improvements at one count, the later stands.
            best = dict(zip(history["evaluations"].clip(1).tolist(), history["best_cost"].tolist(), strict=True))
            for count, cost in (best | {max(int(spent), 1): min(best.values())} if best else {}).items():
                values = count, cost, group.label, variant.label, 2 * group.case.fed_count, seed
                yield dict(zip(IOH_COLUMNS, values, strict=True))
