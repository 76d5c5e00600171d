"""`lossq expand`."""

import click

from derive import catalogue
from derive.cli.group import json_option
from derive.cli.printing import print_json
from derive.derivation.chain_heavy_traffic import MAX_ORDER, NOTATION, expand

__all__ = ["command"]

_LAST_TIDIED = 3  # factoring later terms is slow, and they stay long anyway


@click.command()
@click.argument("name")
@click.option(
    "--order", default=1, show_default=True, help=f"The last power of 1/sqrt(n), 0 to {MAX_ORDER}."
)
@json_option
def command(name: str, order: int, as_json: bool) -> None:
    """Expand an mm1c formula at rho = 1 + mu/sqrt(n) and capacity = c*sqrt(n)."""
    expansion = expand(catalogue.formula(name), order)
    if as_json:
        print_json(
            {
                "coefficients": [str(each) for each in expansion.coefficients],
                "at_zero_drift": [str(each) for each in expansion.at_zero_drift],
                "scaling_exponent": str(expansion.exponent),
            }
        )
        return
    state = ", state = x*sqrt(n)" if "n" in expansion.formula.domain.names else ""
    print(f"With rho = 1 + mu/sqrt(n), capacity = c*sqrt(n){state}:")
    print(f"n^({expansion.exponent}) * {name} = sum of Ak * n^(-k/2)")
    for heading, terms in (
        ("mu != 0", expansion.coefficients),
        ("mu = 0", expansion.at_zero_drift),
    ):
        print(f"\nFor {heading}")
        for k, term in enumerate(terms):
            print(f"  A{k} = {NOTATION.code(NOTATION.tidy(term) if k <= _LAST_TIDIED else term)}")
