"""`lossq expand`."""

from derive import catalogue
from derive.cli.printing import print_json
from derive.models.scaling import NOTATION, expand

__all__ = ["run"]

_LAST_TIDIED = 3  # factoring later terms is slow, and they stay long anyway


def run(name: str, order: int, as_json: bool) -> None:
    expansion = expand(catalogue.formula(name), order)
    if as_json:
        print_json({
            "coefficients": [str(each) for each in expansion.coefficients],
            "at_zero_drift": [str(each) for each in expansion.at_zero_drift],
            "scaling_exponent": str(expansion.exponent),
        })  # fmt: skip
        return
    state = ", state = x*sqrt(n)" if "n" in expansion.formula.domain.names else ""
    print(f"With rho = 1 + mu/sqrt(n), capacity = c*sqrt(n){state}:")
    print(f"n^({expansion.exponent}) * {name} = A0 + A1/sqrt(n) + A2/n + ...")
    for heading, terms in (
        ("mu != 0", expansion.coefficients),
        ("mu = 0", expansion.at_zero_drift),
    ):
        print(f"\nFor {heading}")
        for k, term in enumerate(terms):
            print(f"  A{k} = {NOTATION.code(NOTATION.tidy(term) if k <= _LAST_TIDIED else term)}")
