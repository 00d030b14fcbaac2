"""Finding and opening the tables that a case names."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from gapower.case.settings import Economics
from gapower.inputs.context import Findings, Reading
from gapower.inputs.equipment.presets import CATALOGUES
from gapower.inputs.tables.filters import filtered
from gapower.inputs.tables.headers import CONDUCTORS, Layout
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.units import may_be_one_currency
from gapower.system.folders import DATA_DIR


class Files(NamedTuple):
    folders: Sequence[Path]
    reading: Reading
    findings: Findings

    def find(self, name: str) -> Path:
        # Case files written on Windows use backslashes.
        paths = [folder / each for folder in self.folders for each in (name, name.replace("\\", "/"))]
        return next(filter(Path.exists, paths), paths[1])

    def table(self, name: str, layout: Layout) -> Table:
        return filtered(Table(self.find(name), layout, self.reading, self.findings))

    def conductors(self) -> Table:
        """A built-in catalogue, or the user's own."""
        name = str(self.reading.conductors).lower()
        if not (built_in := CATALOGUES.get(name)):
            return self.table(str(self.reading.conductors), CONDUCTORS)
        table = filtered(Table(DATA_DIR / f"{name}.csv", CONDUCTORS, Reading(where=self.reading.where), self.findings))
        self.findings.currencies[f"the catalogue {name}"] = built_in.currency
        if built_in.years:
            prices = f"{built_in.currency} of {built_in.years}"
            self.findings.assumptions.append(f"The prices of {name} are only indicative: {prices}.")
        return table


def check_currencies(own: str, findings: Findings) -> None:
    """gapower knows no exchange rates, and a bare table of loads gets its currency from the Yangling case."""
    stated = findings.currencies
    if own != Economics.model_fields["currency"].default:
        stated = {"economics.currency": own} | stated
    for (place, one), (other_place, other) in combinations(stated.items(), 2):
        if not may_be_one_currency(one, other):
            findings.warnings.append(
                f"{other_place} is in {other.upper()}, but {place} is {one.upper()}; they are added unconverted, so "
                "give the prices, economics.currency and economics.energy_price in one currency"
            )
