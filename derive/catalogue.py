"""Everything that lossq derives and checks, by name. A model or a paper loads when it is used."""

from functools import cache
from importlib import import_module

from derive.engine.claim import Claim
from derive.engine.formula import Formula, Model
from derive.sources import PAPERS
from derive.system.errors import unknown_name
from derive.system.workers import travels_by_name

__all__ = [
    "MODEL_NAMES",
    "claims",
    "claims_and_laws",
    "claims_of_paper",
    "formula",
    "formulas",
    "laws",
    "model",
    "models",
]

#: Each is a module of `derive.models`, with a `MODEL` of that name.
MODEL_NAMES = (
    "mm1c",
    "mmck",
    "erlang",
    "engset",
    "rbm",
    "fluid",
    "poisson",
    "brownian",
    "half_step",
    "mm1c_refined",
    "gig1_refined",
    "single_token",
    "design",
    "mm1_dam",
    "mm1_impatient",
    "mm1_complete",
    "mm1_tail",
    "md1_tail",
    "heavy_traffic",
    "littles_law",
)


@cache
def model(name: str) -> Model:
    found: Model = import_module(f"derive.models.{name}").MODEL
    travels_by_name(found, model, name)
    for each in found.formulas:
        travels_by_name(each, formula, each.name)
    return found


def models() -> tuple[Model, ...]:
    return tuple(model(name) for name in MODEL_NAMES)


def formulas(*names: str) -> list[Formula]:
    """The named formulas, or all of them. A model's name stands for all its formulas."""
    chosen: list[Formula] = []
    for name in names or MODEL_NAMES:
        chosen += model(name).formulas if name in MODEL_NAMES else [formula(name)]
    return list(dict.fromkeys(chosen))


def formula(name: str) -> Formula:
    """The record of one formula, such as `mm1c.mean`."""
    family, _, _ = str(name).partition(".")
    if family in MODEL_NAMES:
        for each in model(family).formulas:
            if each.name == name:
                return each
    known = [each.name for each in formulas()]
    raise unknown_name("formula", name, known, "`lossq list` shows them all.")


@cache
def claims_of_paper(key: str) -> tuple[Claim, ...]:
    """The claims of a paper in `PAPERS`, whose package in `derive.papers` has the same name."""
    found: tuple[Claim, ...] = import_module(f"derive.papers.{key.replace('-', '_')}").CLAIMS
    for position, each in enumerate(found):
        travels_by_name(each, _claim, key, position)
    return found


def _claim(key: str, position: int) -> Claim:
    return claims_of_paper(key)[position]


def claims(*names: str) -> list[Claim]:
    """The claims about the named formulas, or all claims."""
    wanted = {each.name for each in formulas(*names)}
    everything = (claim for key in PAPERS for claim in claims_of_paper(key))
    return [claim for claim in everything if not names or wanted & set(claim.about)]


@cache
def laws() -> tuple[Claim, ...]:
    """lossq's own claims, which join its models."""
    found = tuple(import_module("derive.papers.queue_laws").LAWS)
    for position, each in enumerate(found):
        travels_by_name(each, _law, position)
    return found


def _law(position: int) -> Claim:
    return laws()[position]


def claims_and_laws(*names: str) -> list[Claim]:
    """All that `check` judges about the named formulas, or about everything."""
    wanted = {each.name for each in formulas(*names)}
    return [*claims(*names), *(each for each in laws() if wanted & set(each.about))]
