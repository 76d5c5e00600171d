"""Put the regions' forms together as one program, and prove it."""

from typing import NamedTuple

import sympy as sp

from derive.domain import Domain, Parameter
from derive.prove.generators import exponentials
from derive.prove.limits import singularities
from derive.stabilize.branch import branch_tree
from derive.stabilize.factors import Space, factorize
from derive.stabilize.lowering import Lowering
from derive.stabilize.naming import Namer
from derive.stabilize.proof import prove_program
from derive.stabilize.regions import regions
from derive.stabilize.rounding import Samples, sample
from derive.tree import Branch, Condition, Guard, Node, Op, Program, Test, walk

__all__ = ["remember", "stabilize"]

_NAMES = {
    Test.ZERO: "limit",
    Test.NEAR_ZERO: "near",
    Test.FAR_BELOW: "below",
    Test.NEGATIVE: "below",
    Test.FAR_ABOVE: "above",
    Test.NOT_NEGATIVE: "above",
}
_COMMENTS = {
    "limit": "At the removable singularity: the limit.",
    "near": "Near the singularity: Taylor remainders, the vanishing power cancelled exactly.",
    "far": "The dominant exponential is factored out, so the others can only decay.",
    "mixed": "Taylor remainders for the small exponents; the dominant exponential factored out.",
    "plain": "No exponentials cancel here.",
}


class _Form(NamedTuple):
    conditions: tuple[Condition, ...]
    tree: Node


_PROGRAMS: dict[tuple[sp.Expr, Domain], Program] = {}


def remember(expression: sp.Expr, domain: Domain, program: Program) -> None:
    """Keep a program that a worker process found."""
    _PROGRAMS[expression, domain] = program


def stabilize(expression: sp.Expr, domain: Domain) -> Program:
    """A program with the value of `expression` on `domain`, each branch proved equal to it."""
    if (expression, domain) not in _PROGRAMS:
        remember(expression, domain, _build(expression, domain))
    return _PROGRAMS[expression, domain]


def _build(expression: sp.Expr, domain: Domain) -> Program:
    space = Space(expression, domain)
    singular = singularities(expression, domain)
    samples = sample(domain, [each.locus for each in singular])
    everywhere = Lowering(samples, space.definitions)
    limits = {
        each.locus: tree for each in singular if (tree := _plain(each.value, domain, samples))
    }
    factored = factorize(space, list(limits))
    forms = [
        _Form((Condition(everywhere.rational(locus.gap), Test.ZERO),), tree)
        for locus, tree in limits.items()
    ]
    for region in regions(factored, space):
        switches = {switch: everywhere.rational(switch) for switch in region.tests}
        conditions = tuple(Condition(switches[z], test) for z, test in region.tests.items())
        lowering = Lowering(samples.where(conditions), space.definitions)
        lowering.fixed.update(switches)
        forms.append(_Form(conditions, branch_tree(factored, region, space, lowering)))
    program = _assemble(forms, tuple(_guard(each, everywhere) for each in domain))
    prove_program(program, expression, domain)
    return program


def _plain(limit: sp.Expr, domain: Domain, samples: Samples) -> Node | None:
    """A limit simple enough to be worth a branch: whole-number answers then come out whole."""
    if exponentials(limit) or singularities(limit, domain):
        return None
    return Lowering(samples, {}).rational(limit)


def _guard(parameter: Parameter, lowering: Lowering) -> Guard:
    lower, upper = (
        None if end.is_infinite else lowering.rational(end)
        for end in (parameter.lower, parameter.upper)
    )
    return Guard(
        parameter.name, lower, parameter.lower_closed, upper, parameter.upper_closed,
        parameter.integer, parameter.rule,
    )  # fmt: skip


def _assemble(forms: list[_Form], guards: tuple[Guard, ...]) -> Program:
    tested = [c.value for form in forms for c in form.conditions if c.test is not Test.ZERO]
    switches = list(dict.fromkeys(tested)) if len(forms) > 1 else []
    stems: dict[Node, str | None] = {
        node: None for node in walk(*switches) if isinstance(node, Op) and "log" in node.name
    }
    stems |= dict.fromkeys(switches, "z")
    namer = Namer(guard.name for guard in guards)
    prelude = namer.assign(switches, stems)
    branches: list[Branch] = []
    for conditions, tree in forms:
        names = [_NAMES[condition.test] for condition in conditions]
        local = namer.branch()
        assignments = local.assign([tree], {})
        tests = tuple(Condition(namer.short(each.value), each.test) for each in conditions)
        name = "_".join(names) or "everywhere"
        if any(branch.name == name for branch in branches):
            name += str(len(branches) + 1)
        branches.append(Branch(name, _comment(names), tests, assignments, local.short(tree)))
    return Program(guards, prelude, tuple(branches))


def _comment(names: list[str]) -> str:
    kinds = {name if name in _COMMENTS else "far" for name in names}
    return _COMMENTS["mixed" if len(kinds) > 1 else next(iter(kinds), "plain")]
