"""The workload closed forms, and the faults found in their papers, against independent numbers."""

import math

import pytest
import sympy as sp

import derive
from checks.oracles.lattice import Lattice, refined
from derive.derivation.volterra import workload
from derive.derivation.volterra.kernels import K, arrival_rate, speed, x
from derive.engine.prove.antiderivatives import instance
from derive.models import md1_tail, mm1_complete, mm1_dam, mm1_impatient, mm1_tail

MODELS = {"partial": mm1_dam, "impatient": mm1_impatient, "complete": mm1_complete}
CLAIMS = {claim.name: claim for claim in derive.claims()}


def number(formula, *arguments):
    return float(sp.N(formula(*(sp.Rational(str(each)) for each in arguments)), 20))


def constant(points, rule, load, capacity):
    top = capacity + 14 if rule == "impatient" else None
    return Lattice(points, rule, lambda _: load, lambda _: 1, capacity, top)


@pytest.mark.parametrize(
    ("rule", "loss", "empty"),
    [
        ("partial", 0.10425996693127197, 0.28340797354501757),
        ("impatient", 0.07698667130176132, 0.261589337041409),
        ("complete", 0.054727386060192715, 0.329301546526185),
    ],
)
def test_reference_values(rule, loss, empty):
    assert number(MODELS[rule].loss_probability, 0.8, 5) == pytest.approx(loss, rel=1e-14)
    assert number(MODELS[rule].empty_probability, 0.8, 5) == pytest.approx(empty, rel=1e-14)


@pytest.mark.parametrize("rule", MODELS)
@pytest.mark.parametrize("load", [0.5, 1, 1.5])
def test_constant_rates_match_the_lattice(rule, load):
    model, levels = MODELS[rule], [1, 3] if rule == "impatient" else [1]

    def summary(points):
        chain = constant(points, rule, load, 2)
        law = chain.law()
        return [
            chain.loss(),
            law[0],
            law @ chain.levels,
            *(points * law[points * k] for k in levels),
        ]

    loss, empty, mean, *densities = refined(summary)
    assert number(model.loss_probability, load, 2) == pytest.approx(loss, rel=1e-4)
    assert number(model.empty_probability, load, 2) == pytest.approx(empty, rel=1e-4)
    assert [number(model.density, load, 2, k) for k in levels] == pytest.approx(densities, rel=1e-4)
    if rule != "complete":
        assert number(model.mean_workload, load, 2) == pytest.approx(mean, rel=1e-4)


def test_first_exit_and_cycle_maximum_for_rates_that_vary():
    def exits(points):
        chain = Lattice(points, "partial", lambda work: 1 + work, lambda _: 2, 2)
        chances = chain.reaches_top()
        return chances[points], chain.jumps[0] @ chances

    general = workload.exit_law()
    rates = {arrival_rate: lambda work: 1 + work, speed: lambda _: 2}
    point = {workload.mu: 1, workload.a: 0, K: 2, x: 1}
    found = [float(instance(each, rates).subs(point)) for each in (general.upper, general.maximum)]
    assert found == pytest.approx(refined(exits), rel=1e-4)


def test_the_prefactors():
    assert number(mm1_tail.prefactor, 0.8) == pytest.approx(0.08986579282344431, rel=1e-15)
    assert number(md1_tail.load, 0.430842209784259) == pytest.approx(0.8, rel=1e-14)
    assert number(md1_tail.prefactor, 0.430842209784259) == pytest.approx(
        0.266598169142156, rel=1e-13
    )


def true_side(name):
    return float(CLAIMS[name].judge().printed.witness.left)


def test_impatience_has_mass_above_the_barrier():
    def up_to(level):
        return refined(lambda n: constant(n, "impatient", 0.5, 1).law()[: level * n + 1].sum())

    assert true_side("bekker-2004 Remark 4.1") == pytest.approx(up_to(1), rel=1e-4)
    above = true_side("bekker-2004 Section 7.1 impatience above K")
    assert above == pytest.approx(up_to(2), rel=1e-4)


def test_without_an_atom_the_constant_is_not_one():
    def density(points, clock):
        chain = Lattice(points, "partial", clock, lambda work: work * clock(work), 14)
        return chain.law()[points]

    ratio = refined(lambda n: density(n, lambda _: 1) / density(n, lambda work: 1 / (1 + work)))
    assert true_side("bekker-2004 Theorem 3.2 (4) with no atom at 0") == pytest.approx(
        ratio, rel=1e-3
    )


def test_the_mirrored_dam_has_its_rates_mirrored():
    def over_atom(points):
        law = Lattice(3 * points, "partial", lambda _: 1, lambda work: 1 / (2 - work), 1).law()
        return 3 * points * law[points] / law[0]

    true = true_side("bekker-2004 Corollary 7.3 proof, the density")
    assert true == pytest.approx(refined(over_atom), rel=1e-4)


def test_the_first_rejection_is_conditional():
    def any_loss(points):
        chain = constant(points, "partial", 0.5, 1)
        return chain.jumps[0] @ chain.reaches_top()

    witness = CLAIMS["zwart-2003 (5.22)"].judge().printed.witness
    chance = refined(any_loss)
    assert float(witness.left) == pytest.approx(1 - math.exp(-1) / chance, rel=1e-3)
    assert float(witness.right) == pytest.approx(chance - math.exp(-1), rel=1e-3)


def test_partial_and_complete_rejection_have_different_cycles():
    witness = CLAIMS["zwart-2003 Section 6 the geometric law"].judge().printed.witness
    arrivals = [
        refined(lambda n, g=g: 1 / constant(n, g, 0.5, 1).law()[0]) for g in ("partial", "complete")
    ]
    assert [float(witness.left), float(witness.right)] == pytest.approx(arrivals, rel=1e-4)


@pytest.mark.parametrize(("paper", "count"), [("bekker-2004", 36), ("zwart-2003", 30)])
def test_every_numbered_equation_is_in_the_ledger(paper, count):
    places = " ".join(name for name in CLAIMS if name.startswith(paper))
    numbers = [f"({k})" if paper == "bekker-2004" else f".{k})" for k in range(1, count + 1)]
    definitions = [".21)"]  # it asserts nothing, and (5.22) is judged against it
    assert [each for each in numbers if each not in places and each not in definitions] == []
