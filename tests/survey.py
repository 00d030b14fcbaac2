"""Whether a plan can be built, by shapely alone. It shares no code with the package.

Lines are rows of lines.csv, in metres.
"""

from itertools import combinations

import shapely

# A line is taken as a band of this half width, which another must pass right through to cross it.
HALF_WIDTH_M = 0.002
BORDER_TOLERANCE_M = 0.05


def courses(lines):
    return [shapely.from_wkt(line["wkt"]) for line in lines]


def name(line):
    return f"{line['from']} - {line['to']}"


def trespassers(lines, boundary=None, obstacles=None, clearance_m=0.0):
    keep_m = clearance_m - BORDER_TOLERANCE_M
    inside = boundary and boundary.buffer(-keep_m, 64)
    barred = obstacles and obstacles.buffer(keep_m, 64)
    return [
        name(line)
        for line, course in zip(lines, courses(lines), strict=True)
        if (inside and not inside.covers(course)) or (barred and barred.intersects(course))
    ]


def crossed(lines):
    """The lines that others pass through, be it one line or several that meet at nodes."""
    shapes, found = courses(lines), []
    for line, own in zip(lines, shapes, strict=True):
        band = own.buffer(HALF_WIDTH_M).difference(own.boundary.buffer(3 * HALF_WIDTH_M))
        banks = {side: own.buffer(side * 2 * HALF_WIDTH_M, single_sided=True) for side in (1, -1)}
        banks = {side: bank.difference(own.buffer(0.9 * HALF_WIDTH_M)) for side, bank in banks.items()}
        pieces = []
        for other, shape in zip(lines, shapes, strict=True):
            if other is not line and shape.intersects(band):
                ends = {other["from"]: shapely.get_point(shape, 0), other["to"]: shapely.get_point(shape, -1)}
                for part in shapely.get_parts(shapely.line_merge(shape.intersection(band))):
                    sides = {side for side, bank in banks.items() if bank.intersects(part)}
                    pieces.append(({node for node, at in ends.items() if part.intersects(at)}, sides))
        while pair := next(((a, b) for a, b in combinations(pieces, 2) if a[0] & b[0] and a != b), None):
            nodes, sides = (one | other for one, other in zip(*pair, strict=True))
            pieces = [*(piece for piece in pieces if piece not in pair), (nodes, sides)]
        if any(len(sides) == 2 for _, sides in pieces):
            found.append(name(line))
    return found


def off_the_streets(lines, streets, dropped):
    """`dropped` holds the nodes that may have a drop, which must be as short as can be."""
    verges = streets.buffer(0.6)
    found = []
    for line, course in zip(lines, courses(lines), strict=True):
        ends = {line["from"]: shapely.get_point(course, 0), line["to"]: shapely.get_point(course, -1)}
        services_m = sum(at.distance(streets) for node, at in ends.items() if node in dropped)
        if course.difference(verges).length > services_m + 0.6:
            found.append(name(line))
    return found
