"""Judge the papers' statements, and recompute their tables."""

from collections import defaultdict
from functools import partial

from derive import catalogue
from derive.engine.claim import Claim, Outcome
from derive.jobs.stages import derive_all, judge_all
from derive.papers.berger_whitt_1992.printed import PAPER
from derive.papers.berger_whitt_1992.recompute import FORMULAS, TableCell, recompute
from derive.papers.berger_whitt_1992.tables import Cell, Setting, cells
from derive.sources import PAPERS
from derive.system.errors import InputError, unknown_name
from derive.system.workers import Progress, run_all, silent

__all__ = ["TableCell", "audit", "audit_tables"]


def audit(paper: str | None = None, *, progress: Progress = silent) -> dict[Claim, Outcome]:
    """The verdict on each statement of a paper, such as `whitt-2004`, or of every paper.

    A claim has its `coverage.scope`, and a refuted one its `correction.cause`.
    """
    wanted = list(PAPERS) if paper is None else [_paper(paper)]
    claims = [claim for key in wanted for claim in catalogue.claims_of_paper(key)]
    about = {name for claim in claims for name in claim.about}
    formulas = catalogue.formulas()
    needed = [f for f in formulas if f.name in about or (f.source and f.source.paper in wanted)]
    derive_all(needed, progress)
    return judge_all(claims, progress)


def audit_tables(
    paper: str | None = None, *, simulated: bool = True, progress: Progress = silent
) -> list[TableCell]:
    """Every cell of Berger and Whitt's ten tables, in their order, beside its recomputed value.

    The cells that the paper simulated are simulated again from a fixed seed, which is very slow
    without Numba. `simulated=False` leaves them out.
    """
    if paper is not None and _paper(paper) != PAPER:
        raise InputError(
            f"paper={paper} has no tables to recompute: only {PAPER} has. Name that one, or none."
        )
    derive_all(FORMULAS, progress)
    found = _recomputed("Solving the tables", False, progress)
    if simulated:
        found |= _recomputed("Simulating the tables", True, progress)
    return [found[cell] for cell in cells() if cell in found]


def _recomputed(stage: str, simulated: bool, progress: Progress) -> dict[Cell, TableCell]:
    """One task takes the cells that can share a solution, or a run."""
    groups: dict[Setting | int, list[Cell]] = defaultdict(list)
    for cell in cells():
        if cell.is_simulated == simulated:
            groups[cell.setting if simulated else cell.table].append(cell)
    tasks = {key: partial(recompute, group) for key, group in groups.items()}
    return {each.cell: each for done in run_all(stage, tasks, progress).values() for each in done}


def _paper(name: str) -> str:
    """A paper's key, or the start of just one, in any case."""
    typed = name.lower().removesuffix(".txt")
    matches = [key for key in PAPERS if typed and key.startswith(typed)]
    if len(matches) != 1:
        raise unknown_name("paper", name, PAPERS)
    return matches[0]
