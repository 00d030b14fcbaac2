"""Finding and opening the tables that a case names."""

from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import shapely

from gapower.case.settings import Economics
from gapower.ground.model import Shape
from gapower.inputs.context import AREA_KEYS, Findings, Reading
from gapower.inputs.equipment.presets import CATALOGUES
from gapower.inputs.formats.opening import open_sheets
from gapower.inputs.formats.sheet import FEATURE_TAGS, Sheet, Wanted
from gapower.inputs.tables.choices import choices_for
from gapower.inputs.tables.filters import filtered
from gapower.inputs.tables.grid import first_shape
from gapower.inputs.tables.headers import CONDUCTORS, LAYOUTS, Layout
from gapower.inputs.tables.table import Table
from gapower.inputs.tables.titles import squeeze
from gapower.inputs.tables.units import may_be_one_currency
from gapower.system.errors import InputError, listing
from gapower.system.folders import DATA_DIR


class Files(NamedTuple):
    folders: Sequence[Path]
    reading: Reading
    findings: Findings
    outline: Callable[[], Shape] = lambda: None  # The boundary in degrees.

    def find(self, name: str) -> Path:
        # Case files written on Windows use backslashes.
        paths = [folder / each for folder in self.folders for each in (name, name.replace("\\", "/"))]
        return next(filter(Path.exists, paths), paths[1])

    def table(self, name: str, layout: Layout) -> Table:
        return filtered(Table(self.find(name), layout, self.reading, self.findings, *self._sheets(name, layout)))

    def layer(self, name: str, key: str) -> Table | None:
        """Of several layers, the one that is named so or that alone holds the right kind of shapes.

        None if the file of the nodes is only tried for it, and holds none.
        """
        path, sheets = self.find(name), self._sheets(name, LAYOUTS[key])
        if len(sheets) > 1 and key not in self.reading.sheets and any(sheet.has_shapes for sheet in sheets):
            fitting = [sheet for sheet in sheets if squeeze(sheet.name or "") == key]
            dimension = 2 if key in AREA_KEYS else 1
            fitting = fitting or [sheet for sheet in sheets if shapely.get_dimensions(first_shape(sheet)) == dimension]
            if len(fitting) != 1:
                names = listing([sheet.name for sheet in fitting or sheets])
                raise InputError(f"{path}: which of the layers {names} holds the {key}? Choose with --sheet {key}=NAME")
            sheets = fitting
        if not sheets and getattr(self.reading, key) is None:
            return None
        return filtered(Table(path, LAYOUTS[key], self.reading, self.findings, *sheets))

    def _sheets(self, name: str, layout: Layout) -> list[Sheet]:
        choices = choices_for(layout, self.reading)
        tests = (test for condition in choices.where for test in condition.tests if test.sign != "!=")
        wanted = Wanted(
            layout.name,
            layout.max_rows,
            tuple({test.title.lower(): 0 for test in tests if test.name in FEATURE_TAGS}),
            tuple(named.title for named in choices.named if named.title),
            (lambda: None) if layout.name == "boundary" else self.outline,
            is_offered=getattr(self.reading, layout.name) is None,
        )
        return open_sheets(self.find(name), self.reading.encoding, self.findings, wanted)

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
