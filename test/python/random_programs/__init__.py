"""Well-formed EDGE programs with inputs, whose results do not depend on the order of evaluation.

`random_case(number)` gives the same case every time, so a failure's number is enough to replay it.
"""

from random import Random

from hypothesis import strategies

from random_programs import cascades, einsums, graphs
from random_programs.draft import Case, Draft

__all__ = ["Case", "cases", "random_case"]

_FAMILIES = {
    einsums.straight_line: 16,
    einsums.rank_group: 1,
    cascades.counted: 5,
    cascades.nested: 2,
    graphs.traversal: 3,
    graphs.relaxation: 3,
    graphs.best_first: 2,
    graphs.thresholded: 2,
    graphs.pointer_jumping: 2,
    graphs.peeling: 1,
    graphs.sweeps: 1,
    graphs.masked_product: 1,
}


def random_case(number):
    draft = Draft(Random(number))
    draft.weighted(_FAMILIES)(draft)
    return draft.finish(number)


cases = strategies.integers(0, 2**48).map(random_case)
