"""The cases of `--cases`, which are no part of this project. Each section takes those that suit it."""

from pathlib import Path
from typing import NamedTuple

import gapower
from gapower.inputs.known import read_known
from tests.builders import read_csv


class Outside(NamedTuple):
    path: Path
    case: gapower.Case
    row: dict  # Of the known.csv beside its folder, or empty.

    @property
    def name(self):
        return self.path.parent.name

    @property
    def known(self):
        return read_known(self.path.parents[1] / "known.csv")[0][self.name]


def outside_cases(root):
    """Of a folder with a known.csv, and of each subfolder that has one."""
    found = []
    for table in sorted([*root.glob("known.csv"), *root.glob("*/known.csv")]):
        rows = {row["case"]: row for row in read_csv(table)}
        paths = {path.parent.name: path for path in sorted(table.parent.glob("*/case.yaml"))}
        found += [Outside(paths[name], gapower.load_case(paths[name]), rows.get(name, {})) for name in rows | paths]
    return found


def new_networks(cases):
    """Those with a known cost that are neither laid already nor on poles."""
    return [each for each in cases if each.row and not (each.case.network or each.case.settings.poles)]
