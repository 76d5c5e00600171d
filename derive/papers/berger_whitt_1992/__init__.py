"""Berger and Whitt (1992), section by section."""

import re
from bisect import bisect_left

from derive.engine.claim import Claim
from derive.papers.berger_whitt_1992 import (
    brownian,
    cells,
    cycles,
    design,
    discreteness,
    dispersion,
    examples,
    heavy_traffic,
    leaky_bucket,
    markov,
    means,
    passages,
    paths,
    poisson,
    rates,
    refinements,
)

__all__ = ["CLAIMS"]

_PARTS = (
    poisson,
    brownian,
    refinements,
    paths,
    heavy_traffic,
    cycles,
    markov,
    leaky_bucket,
    passages,
    means,
    rates,
    dispersion,
    cells,
    discreteness,
    design,
    examples,
)
#: Each section that has equations, by the last of them.
_ENDS = {
    2: 2,
    15: 3,
    18: 4.1,
    29: 4.2,
    34: 4.3,
    36: 4.4,
    64: 4.5,
    71: 5,
    76: 6,
    87: 7,
    91: 8.1,
    93: 8.2,
    94: 8.3,
    97: 8.5,
    108: 9,
}
#: The section of each chapter's theorems. Theorem 4.1 alone stands earlier, with (29).
_THEOREMS = {"3": 3, "4": 4.5, "7": 7, "8": 8.5}


def _section(claim: Claim) -> float:
    place = claim.source.place if claim.source else ""
    if section := re.match(r"Section ([\d.]+)", place):
        return float(section[1])
    if equation := re.search(r"\((\d+)\)", place):
        return list(_ENDS.values())[bisect_left(list(_ENDS), int(equation[1]))]
    return _THEOREMS[re.findall(r"\d", place)[0]]


CLAIMS = tuple(sorted((claim for part in _PARTS for claim in part.LEDGER.claims), key=_section))
