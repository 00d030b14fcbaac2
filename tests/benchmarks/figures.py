"""A benchmark's result: one long table of figures, and the machine that gave them."""

import json
import os
from itertools import groupby
from statistics import median

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from tabulate import tabulate

from gapower.experiment.provenance import installed, processor, versions
from gapower.kernels.processor import has_wide_vectors
from gapower.report.words import number

KEYS = ("table", "row", "measure")
SCHEMA = pa.schema([*((key, pa.string()) for key in KEYS), ("value", pa.float64())])


def figures(table, row, measures):
    """A value that is not finite stands for "never" or "infeasible", and is stored as null."""
    for measure, value in measures.items():
        finite = value is not None and abs(value) < float("inf")
        yield {"table": table, "row": row, "measure": measure, "value": float(value) if finite else None}


def spread(measure, values):
    """The median of repeats, with their range."""
    return {measure: median(values), "lowest": min(values), "highest": max(values)}


def machine():
    found = {
        "processor": processor(),
        "AVX-512": has_wide_vectors(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
    } | versions()
    return found | installed(("pygmo", "deap", "pygad", "pymoo", "power-grid-model"))


def describe(found):
    return ", ".join(f"{key} {value}" for key, value in found.items())


def save(rows, path):
    pq.write_table(pa.Table.from_pylist(rows, SCHEMA.with_metadata({"machine": json.dumps(machine())})), path)


def load(path):
    table = pq.read_table(path / "benchmark.parquet" if path.is_dir() else path)
    return table.to_pylist(), json.loads(table.schema.metadata[b"machine"])


def render(rows):
    blocks = []
    for title, group in groupby(rows, lambda row: row["table"]):
        grid = {}
        for row in group:
            grid.setdefault(row["row"], {"": row["row"]})[row["measure"]] = number(row["value"])
        align = ["left", *["right"] * (len({key for cells in grid.values() for key in cells}) - 1)]
        blocks.append(f"{title}\n\n{tabulate(grid.values(), 'keys', 'pipe', disable_numparse=True, colalign=align)}\n")
    return "\n".join(blocks)
