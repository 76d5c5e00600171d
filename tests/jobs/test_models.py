"""A model's formulas work wherever a formula does, and bad rates are named."""

import re
from fractions import Fraction

import pytest
import sympy as sp

import derive
from checks.oracles import chain, keeps_promise
from derive.engine.formula import Model
from derive.publish.latex_document import latex_document

POSITIVE, COUNT = "(0, inf)", "integer [1, inf)"
FILE = """
[model.pool]
kind = "birth-death"
description = "50% of the \\\\tills"
births = "a"
deaths = "min(n, c)"
capacity = "K"
parameters = { a = "(0, inf)", c = "integer [1, inf)", K = "integer [c, inf)" }
means = { waiting = "max(n - c, 0)" }

[model.one]
kind = "birth-death"
births = "rate"
deaths = "1"
capacity = "K"
where = { rate = "2*a" }
parameters = { a = "(0, inf)", K = "integer [1, inf)" }

[formula.cost]
expression = "j + 100*pool.blocking_probability(a, j, j + 3) + pool.waiting(a, j, j + 3)"
parameters = { a = "(0, inf)", j = "integer [1, 180]" }

[claim.same]
left = "one.mean(a, K)"
right = "mm1c.mean(2*a, K)"
parameters = { a = "(0, inf)", K = "integer [1, inf)" }

[claim.different]
left = "one.mean(a, K)"
right = "mm1c.mean(a, K)"
parameters = { a = "(0, inf)", K = "integer [1, inf)" }
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    found = tmp_path_factory.mktemp("models") / "shop.toml"
    found.write_text(FILE, encoding="utf-8")
    return found


@pytest.fixture(scope="module")
def file(path):
    return derive.load(path)


def test_show_gives_the_steps_with_progress(cli, path):
    run = cli("show", "pool.waiting", "--file", path)
    assert "Deriving" in run.err
    assert "Σ[j = 0..c] a^j/j!" in run.out
    assert "{K - c if a = c; " in run.out
    assert "w(n) μ(n) = w(n - 1) λ(n - 1)" in run.out


def test_a_models_name_is_not_a_formula(cli, path):
    run = cli("eval", "pool", "--file", path)
    assert (run.status, "pool.mean" in run.err) == (2, True)


def test_a_formula_cannot_take_the_exported_name_of_a_models(tmp_path):
    clash = tmp_path / "clash.toml"
    clash.write_text(FILE.partition("[formula")[0] + '[formula.one_mean]\nexpression = "2"\n')
    with pytest.raises(derive.InputError, match="both be exported as one_mean"):
        derive.load(clash)


def test_claims_call_a_models_formulas(file):
    verdicts = {name: claim.judge().printed.verdict for name, claim in file.claims.items()}
    assert verdicts == {"same": "proved", "different": "refuted"}


def test_a_formula_that_calls_models_has_their_code(file):
    namespace = {}
    exec(derive.export(file.formula("cost"), to="python", scalar=True), namespace)
    for erlangs, servers in ((8, 10), (180, 180)):
        true = chain.many_servers(Fraction(erlangs), servers, servers + 3)
        cost = servers + 100 * true["blocking_probability"] + true["mean_waiting"]
        assert keeps_promise(namespace["cost"](erlangs, servers), cost)
        assert derive.evaluate(file.formula("cost"), erlangs, servers) == float(cost)


def test_the_document_has_each_step_once(file, pdflatex):
    formulas = file.of_model("pool")
    document = latex_document([Model("shop", "", "", formulas[0].notation, formulas)], [], {})
    assert document.count("rises by one") == 1
    assert "Overfull" not in pdflatex(document)


def test_a_model_from_sympy_expressions():
    a, n, top = sp.symbols("a n K")
    model = derive.model(
        "m", "birth-death", {a: POSITIVE, top: COUNT}, births=a / (n + 1), deaths=1, capacity=top
    )
    assert model.mean is model["mean"] is model.formula("m.mean")
    assert model.empty_probability(1, 2).doit() == sp.Rational(2, 5)
    with pytest.raises(AttributeError, match="unknown formula 'maen'"):
        _ = model.maen


def test_a_sum_of_a_few_fixed_terms_is_written_out():
    parameters = {"a": POSITIVE, "K": "integer [2, inf)"}
    model = derive.model(
        "m", "birth-death", parameters, births="a", deaths="min(n, 2)", capacity="K"
    )
    assert not sp.Tuple(model.mean.expression, model.mean.computed).has(sp.Sum, sp.Product)


CHAIN = {"kind": "birth-death", "births": "a", "deaths": "1", "capacity": "K"}
DIFFUSION = {"kind": "diffusion", "drift": "a", "variance": "1", "capacity": "K"}
DAM = {"kind": "workload", "rule": "partial", "arrivals": "a"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            CHAIN | {"births": "a - n"},
            "birth rate is negative in the state n = 2 when a = 1, K = 3",
        ),
        (CHAIN | {"births": "10^6 - n"}, "negative in the state n = 1000001"),
        (CHAIN | {"births": "a*n"}, "n = 0 when a = 1, K = 1, so the state 1 cannot be reached"),
        (CHAIN | {"births": "sin(n) + 1/2"}, "negative in the state n = 4"),
        (CHAIN | {"deaths": "abs(n - 50)"}, "death rate is 0 in the state n = 50"),
        (CHAIN | {"deaths": "1/(n - 7)^2"}, "no finite real value in the state n = 7"),
        (CHAIN | {"deaths": "Piecewise((1, n <= 5))"}, "no finite real value in the state n = 6"),
        (CHAIN | {"capacity": "a"}, "must be a whole number"),
        (CHAIN | {"capacity": "K - 1"}, "must be at least 1"),
        (CHAIN | {"capacity": "inf"}, "a constant below 1"),
        (CHAIN | {"means": {"mean": "n"}}, "every such model has a mean"),
        (CHAIN | {"means": {"size": "log(n)"}}, "size has no finite real value in the state n = 0"),
        (CHAIN | {"drift": "1"}, "unknown key 'drift'"),
        (CHAIN | {"birth": "1"}, "Did you mean births?"),
        (CHAIN | {"kind": "birth"}, "Did you mean birth-death?"),
        (DIFFUSION | {"variance": "x"}, "variance is 0 in the state x = 0 when a = 1, K = 1"),
        (DIFFUSION | {"variance": "(x^2 - 2)^2"}, "is 0 in the state x = sqrt(2)"),
        (DIFFUSION | {"drift": "1/x"}, "drift has no finite real value in the state x = 0"),
        (DAM | {"speed": "1 - x"}, "speed is negative in the state x = 2"),
        (DAM | {"service": "det(1)"}, "is not exponential"),
    ],
)
def test_bad_rates_are_named(keys, words):
    with pytest.raises(derive.InputError, match=re.escape(words)):
        derive.model("m", parameters={"a": POSITIVE, "K": COUNT}, **keys)


def test_a_dam_with_no_steady_state_says_what_it_needs():
    model = derive.model("m", "workload", {"a": POSITIVE}, rule="none", arrivals="a")
    with pytest.raises(derive.InputError, match=re.escape('assume = ["1 - a > 0"]')):
        derive.evaluate(model.empty_probability, 0.5)
