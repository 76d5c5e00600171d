"""`lossq expand`."""

from collections.abc import Iterator, Mapping

import click
import sympy as sp

from derive.cli.group import json_option
from derive.cli.options import assignments, file_option, name_argument
from derive.cli.printing import print_json
from derive.derivation.chain_heavy_traffic import MAX_ORDER, NOTATION, HeavyTraffic, chain_scaling
from derive.engine.asymptotics.expansions import Case
from derive.jobs.expand import expand
from derive.jobs.selection import one_formula
from derive.jobs.userfile import FormulaFile

__all__ = ["command"]

_LAST_TIDIED = 3  # factoring later terms is slow, and they stay long anyway
_LONGEST_TIDIED = 600  # operations


@click.command()
@name_argument
@file_option
@click.option(
    "--scale",
    "scales",
    multiple=True,
    metavar="PARAMETER=VALUE",
    help='A parameter in terms of n and of new names, such as "K=c*sqrt(n)". Repeat for each.',
)
@click.option(
    "--assume",
    multiple=True,
    metavar="CONDITION",
    help='A condition on those names, such as "mu < 0". It may be repeated.',
)
@click.option(
    "--order", default=1, show_default=True, help=f"The last power of 1/sqrt(n), 0 to {MAX_ORDER}."
)
@json_option
def command(
    name: str,
    file: FormulaFile | None,
    scales: tuple[str, ...],
    assume: tuple[str, ...],
    order: int,
    as_json: bool,
) -> None:
    """Give the limit of a closed form as n grows, and its corrections.

    Without --scale, an mm1c formula gets rho = 1 + mu/sqrt(n) and capacity = c*sqrt(n).
    """
    typed = assignments(scales, "PARAMETER=VALUE", 'Write --scale "K=c*sqrt(n)".')
    found = expand(one_formula(name, file), order, scale=typed, assume=assume)
    if as_json:
        print_json(_as_json(found))
        return
    print(_setting(found, typed))
    print(f"n^({found.exponent}) * {name} = sum of Ak * n^(-k/{found.step.q})")
    for case in found.cases:
        print(f"\nFor {', '.join(_conditions(case))}" if case.conditions else "")
        if case.problem:
            print(f"  There is no such series: {case.problem}.")
        for k, term in enumerate(case.coefficients):
            is_tidied = k <= _LAST_TIDIED and sp.count_ops(term) <= _LONGEST_TIDIED
            print(f"  A{k} = {NOTATION.code(NOTATION.tidy(term) if is_tidied else term)}")


def _as_json(found: HeavyTraffic) -> dict[str, object]:
    cases = [
        {
            "conditions": [str(one) for one in each.conditions],
            "coefficients": [str(one) for one in each.coefficients],
            "problem": each.problem or None,
        }
        for each in found.cases
    ]
    return {
        "coefficients": [str(each) for each in found.coefficients],
        "at_zero_drift": [str(each) for each in found.at_zero_drift],
        "scaling_exponent": str(found.exponent),
        "step": str(found.step),
        "assumed": found.domain.conditions,
        "cases": cases,
    }


def _setting(found: HeavyTraffic, typed: Mapping[str, str]) -> str:
    scales = [f"{name} = {' '.join(text.split())}" for name, text in typed.items()]
    if not typed and chain_scaling(found.formula):
        scales = ["rho = 1 + mu/sqrt(n)", "capacity = c*sqrt(n)", "state = x*sqrt(n)"]
        scales = scales[: len(found.formula.domain.names)]
    where = f", where {', '.join(found.domain.conditions)}" if found.domain.assumed else ""
    return f"With {', '.join(scales) or 'n growing'}{where}:"


def _conditions(case: Case) -> Iterator[str]:
    for each in case.conditions:
        relation = "=" if each.rel_op == "==" else each.rel_op
        yield f"{NOTATION.code(each.lhs)} {relation} {NOTATION.code(each.rhs)}"
