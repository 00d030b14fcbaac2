"""Two benchmark results side by side."""

import argparse
from pathlib import Path

from tabulate import tabulate

from gapower.report.words import number
from tests.benchmarks.figures import KEYS, describe, load


def compare(old_path, new_path):
    (old, old_machine), (new, new_machine) = load(old_path), load(new_path)
    before, after = ({tuple(row[key] for key in KEYS): row["value"] for row in rows} for rows in (old, new))
    tables = {}
    for key in before | after:
        a, b = before.get(key), after.get(key)
        ratio = f"{b / a:.2f}" if a and b is not None else "-"
        tables.setdefault(key[0], []).append([*key[1:], number(a), number(b), ratio])
    header = ["", "", "old", "new", "new / old"]
    blocks = [f"{title}\n{tabulate(rows, header, disable_numparse=True)}" for title, rows in tables.items()]
    return "\n\n".join([f"old: {describe(old_machine)}\nnew: {describe(new_machine)}", *blocks])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs=2, type=Path, help="folders that `make benchmark` wrote")
    paths = parser.parse_args().results
    if missing := [path for path in paths if not (path.is_file() or (path / "benchmark.parquet").exists())]:
        parser.error(f"{missing[0]} holds no benchmark.parquet")
    print(compare(*paths))
