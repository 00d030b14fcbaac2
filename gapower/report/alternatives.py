"""How the next-best plans differ from the best one."""

from gapower.audit.assessment import Assessment
from gapower.report.summary import COSTS, Row
from gapower.solvers.alternatives import Layout, layout_of
from gapower.system.errors import listing


def alternative_rows(best: Assessment, others: list[Assessment]) -> list[Row]:
    def named(items: Layout) -> str:
        ids = [[best.case.node_ids[node] for node in item] for item in sorted(items)]
        return listing([" - ".join(own) if own[1:] else f"a source at {own[0]}" for own in ids])

    layout = layout_of(best)
    return [
        {
            "alternative": rank,
            **{key: getattr(plan, key) for key in COSTS},
            "extra_cost": plan.cost_total - best.cost_total,
            "adds": named(layout_of(plan) - layout),
            "removes": named(layout - layout_of(plan)),
        }
        for rank, plan in enumerate(others, 1)
    ]
