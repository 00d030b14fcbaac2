"""How near each run's front of investment against losses comes to the best one that is known."""

from dataclasses import dataclass

import numpy as np

from gapower.case.model import Array
from gapower.comparison.groups import CaseGroup, Variant
from gapower.comparison.pairs import HYPERVOLUME, IGD_PLUS, Row
from gapower.comparison.quantiles import quantile
from gapower.comparison.targets import BEST_SEEN, PROVEN
from gapower.solvers.archive import unbeaten
from gapower.solvers.progress import Progress
from gapower.tuning.front import TIME_LIMIT_S

FRONT_COLUMNS = (
    *("case", "variant", "runs", "median_points", "median_hypervolume", "worst_hypervolume"),
    *("median_igd_plus", "worst_igd_plus", "reference_points", "reference_kind"),
)
# In both objectives, once the reference front spans 0 to 1.
REFERENCE_POINT = 1.1


@dataclass(frozen=True)
class Fronts:
    reference: Array
    rows: list[Row]
    samples: dict[str, dict[str, Array]]  # By variant and measure, for the tests. Lower is better.

    @property
    def leader(self) -> str:
        """The variant with the highest median hypervolume."""
        return max(self.rows, key=lambda row: row["median_hypervolume"])["variant"]


def compare_fronts(group: CaseGroup) -> Fronts | None:
    if not (variants := [each for each in group.variants.values() if each.fronts]):
        return None
    reference, kind = _reference(group, variants)
    rows, samples = [], {}
    for variant in variants:
        volumes, distances = np.array([indicators(front, reference) for front in variant.fronts]).T
        figures = (
            *(group.label, variant.label, len(volumes), float(np.median([len(front) for front in variant.fronts]))),
            *(float(np.median(volumes)), float(volumes.min()), quantile(distances, 0.5), quantile(distances, 1)),
            *(len(reference), kind),
        )
        rows.append(dict(zip(FRONT_COLUMNS, figures, strict=True)))
        # Rounding must not set apart two runs that found the same front.
        samples[variant.label] = {HYPERVOLUME: -volumes.round(10), IGD_PLUS: distances.round(10)}
    return Fronts(reference, rows, samples)


def indicators(front: Array, reference: Array) -> tuple[float, float]:
    """The hypervolume as a share of the reference's, and IGD+. A run without a front has 0 and inf."""
    import moocore

    if not len(front):
        return 0.0, np.inf
    # A reference of one point has no extent, so its cost sets the scale.
    scale = np.ptp(reference, axis=0) if len(reference) > 1 else reference.sum() or 1.0
    own, best = ((points - reference.min(axis=0)) / scale for points in (front, reference))
    volume, whole = (moocore.hypervolume(points, ref=[REFERENCE_POINT] * 2) for points in (own, best))
    return volume / whole, moocore.igd_plus(own, ref=best)


def _reference(group: CaseGroup, variants: list[Variant]) -> tuple[Array, str]:
    # Most comparisons have no fronts, and these are slow to import.
    from gapower.solvers.front.exact import can_prove, make_ready_to_prove, prove_front
    from gapower.solvers.front.points import points_of

    seen, is_proven = [front for variant in variants for front in variant.fronts], False
    if can_prove(group.case):
        make_ready_to_prove()
        plans, is_proven = prove_front(group.case, Progress(TIME_LIMIT_S))
        seen += [points_of(plans)] * is_proven
    points = np.concatenate(seen)
    return points[unbeaten(points)], PROVEN if is_proven else BEST_SEEN
