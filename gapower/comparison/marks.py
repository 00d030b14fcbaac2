"""Telling a comparison's untouched tables in a folder without checksums, such as one of release 0.1 or 0.2."""

import html
import re
from pathlib import Path

from gapower.report.marks import csv_rows, unless_unreadable
from gapower.report.words import number

_SUMMARY_0_1 = (
    "case,variant,runs,failed,feasible,hits,best,median,mean_seconds,target,target_kind,hit_rate_low,hit_rate_high,"
    "lower_quartile,upper_quartile,worst,best_gap_percent,median_gap_percent,median_generations_to_target,"
    "expected_generations_to_target,median_evaluations_to_target,expected_evaluations_to_target,"
    "median_seconds_to_target,expected_seconds_to_target"
)
_PAIRS_0_1 = "case,first,second,measure,a12,p,p_holm"
HEADERS = {
    "summary.csv": (_SUMMARY_0_1, f"{_SUMMARY_0_1},observations,gapower_versions,lower_bound"),
    "pairs.csv": (_PAIRS_0_1, f"{_PAIRS_0_1},test"),
    "gaps.csv": ("case,variant,reference,reference_kind,best_gap_percent,median_gap_percent",),
    "ranks.csv": ("variant,cases,mean_rank,friedman_chi2,friedman_p",),
    "rank_pairs.csv": ("first,second,wins,ties,losses,p,p_holm,better",),
}
# The columns that one row of the page shows, with their decimals unless they stand as they are.
_SHOWN: dict[str, dict[str, int | None]] = {
    "summary.csv": dict.fromkeys(("variant", "runs", "failed", "feasible", "hits")) | {"best": 2, "median": 2},
    "pairs.csv": dict.fromkeys(("first", "second", "measure")) | {"a12": 2},
    "gaps.csv": {"case": None, "reference": 2, "median_gap_percent": 3},
    "ranks.csv": {"variant": None, "mean_rank": 2},
    "rank_pairs.csv": dict.fromkeys(("first", "second", "wins", "ties", "losses")),
}


@unless_unreadable
def is_table(path: Path) -> bool:
    """It has its exact header, and each of its rows stands in the page beside it."""
    # Without pairs the file is empty.
    if not path.stat().st_size:
        return path.name == "pairs.csv"
    rows = csv_rows(path, *HEADERS[path.name])
    page = path.with_name("report.html").read_bytes().decode().split("<tr>") if rows else []
    shown = [{html.unescape(cell).lstrip("'") for cell in re.findall(r">([^<]*)</td>", row)} for row in page]
    for row in rows:
        cells = {_as_shown(row[key], decimals) for key, decimals in _SHOWN[path.name].items()}
        if not any(cells <= each for each in shown):
            return False
    return True


def _as_shown(cell: str, decimals: int | None) -> str:
    return cell.lstrip("'") if decimals is None else number(float(cell) if cell else None, decimals)
