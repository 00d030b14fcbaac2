"""Tree validation for a list of lines."""

from gapower.kernels.arrays import NONE, Array, Rows
from gapower.kernels.compile import kernel
from gapower.kernels.flow import Branch


@kernel
def span(start: Array, end: Array, closed: Array, fed_count: int, work: Array, branches: Rows[Branch]) -> int:
    """List the closed lines that feed a load, depth first from the sources, and return how many.

    Sets `up`, `node` and `arc` (the line) of each branch. A line that would close a loop is left out.
    `work` has five rows, each as long as the nodes and twice the lines together.
    """
    head, following, seen, stack, stack_up = work[0], work[1], work[2], work[3], work[4]
    nodes = work.shape[1] - 2 * len(start)
    for v in range(nodes):
        head[v], seen[v] = NONE, v >= fed_count
    for line in range(len(start)):
        if closed[line]:
            following[2 * line], head[start[line]] = head[start[line]], 2 * line
            following[2 * line + 1], head[end[line]] = head[end[line]], 2 * line + 1
    count = 0
    for source in range(fed_count, nodes):
        half, up, depth = head[source], NONE, 0
        while True:
            while half >= 0:
                far = start[half >> 1] if half & 1 else end[half >> 1]
                if not seen[far]:
                    seen[far], stack[depth], stack_up[depth] = 1, half, up
                    depth += 1
                half = following[half]
            if depth == 0:
                break
            depth -= 1
            line = stack[depth] >> 1
            node = start[line] if stack[depth] & 1 else end[line]
            branches[count].up, branches[count].node, branches[count].arc = stack_up[depth], node, line
            half, up = head[node], count
            count += 1
    return count
