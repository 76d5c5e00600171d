"""Everything that lossq derives and checks, by name."""

from derive.engine.claim import Claim
from derive.engine.formula import Formula, Model
from derive.models import (
    brownian,
    design,
    fluid,
    gig1_refined,
    half_step,
    heavy_traffic,
    littles_law,
    md1_tail,
    mm1_complete,
    mm1_dam,
    mm1_impatient,
    mm1_tail,
    mm1c,
    mm1c_refined,
    poisson,
    rbm,
    single_token,
)
from derive.papers import bekker_2004, berger_whitt_1992, szczotka_1992, whitt_2004, zwart_2003
from derive.system.errors import unknown_name

__all__ = ["MODELS", "claims", "formula", "formulas"]

MODELS: tuple[Model, ...] = (
    mm1c.MODEL,
    rbm.MODEL,
    fluid.MODEL,
    poisson.MODEL,
    brownian.MODEL,
    half_step.MODEL,
    mm1c_refined.MODEL,
    gig1_refined.MODEL,
    single_token.MODEL,
    design.MODEL,
    mm1_dam.MODEL,
    mm1_impatient.MODEL,
    mm1_complete.MODEL,
    mm1_tail.MODEL,
    md1_tail.MODEL,
    heavy_traffic.MODEL,
    littles_law.MODEL,
)
_CLAIMS: tuple[Claim, ...] = (
    *berger_whitt_1992.CLAIMS,
    *bekker_2004.CLAIMS,
    *zwart_2003.CLAIMS,
    *whitt_2004.CLAIMS,
    *szczotka_1992.CLAIMS,
)


def formulas(*names: str) -> list[Formula]:
    """The named formulas, or all of them. A model's name stands for all its formulas."""
    models = {model.name: model.formulas for model in MODELS}
    chosen = (each for name in names or models for each in models.get(name) or [formula(name)])
    return list(dict.fromkeys(chosen))


def formula(name: str) -> Formula:
    """The record of one formula, such as `mm1c.mean`."""
    known = {each.name: each for model in MODELS for each in model.formulas}
    if name not in known:
        raise unknown_name("formula", name, known, "`lossq list` shows them all.")
    return known[name]


def claims(*names: str) -> list[Claim]:
    """The claims about the named formulas, or all claims."""
    wanted = {each.name for each in formulas(*names)}
    return [claim for claim in _CLAIMS if not names or wanted & set(claim.about)]
