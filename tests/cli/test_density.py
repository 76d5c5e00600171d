"""`lossq density`: closed forms for users' rates, against the numeric solver."""

import pytest
import sympy as sp

from derive import solve
from derive.engine.emit.targets import TARGETS
from derive.jobs.density import density

LEVELS = [0.3, 1.7, 2.9]
JUMP = "Piecewise((1, x <= 2), (2, True))"


def solved(rule, arrivals, speed="1", capacity=3, service="exp(mean=1)"):
    return solve.workload(
        rule=rule, arrivals=arrivals, speed=speed, service=service, capacity=capacity
    )


def value(expression, **point):
    at = {each: sp.Rational(str(point[each.name])) for each in expression.free_symbols}
    return float(sp.lambdify([], expression.subs(at), "mpmath", docstring_limit=0)())


def loaded(code):
    namespace = {}
    exec(code, namespace)
    return namespace["workload_density"]


@pytest.mark.parametrize(
    ("rule", "arrivals", "speed"),
    [
        ("partial", "2/(1+x)", "1"),
        ("partial", "1", "sqrt(x)"),
        ("partial", "Max(0, 2 - x)", "1"),
        ("partial", "Piecewise((1, x <= 0), (x, True))", "1"),
        ("impatient", "1.2", JUMP),
        ("impatient", "1", "Piecewise((1, x <= 4), (2, True))"),
        ("complete", "0.8", JUMP),
        ("complete", "1 + x", "2"),
    ],
)
def test_closed_forms_match_the_solver(rule, arrivals, speed):
    found = density(rule=rule, arrivals=arrivals, speed=speed, capacity="3")
    true = solved(rule, arrivals, speed)
    assert value(found.empty_probability) == pytest.approx(true.empty_probability, rel=1e-10)
    assert value(found.loss_probability) == pytest.approx(true.loss_probability, rel=1e-10)
    for level in LEVELS + [3.5, 6] * (rule == "impatient"):
        assert value(found.expression, x=level) == pytest.approx(true.density(level), rel=1e-9)


@pytest.mark.parametrize("threshold", [1, 5])
def test_parameters_stay_whichever_side_of_the_capacity_a_jump_is(threshold):
    speed = "Piecewise((1, x <= T), (2, True))"
    found = density(rule="impatient", arrivals="lambda", speed=speed, service="exp(mean=y)")
    true = solved("impatient", "1.5", speed.replace("T)", f"{threshold})"), service="exp(mean=0.5)")
    point = {"lambda": 1.5, "T": threshold, "K": 3, "y": 0.5}
    assert value(found.loss_probability, **point) == pytest.approx(true.loss_probability, rel=1e-10)
    for level in (0.5, 2, 4, 6):
        assert value(found.expression, **point, x=level) == pytest.approx(
            true.density(level), rel=1e-9
        )


def test_without_a_barrier_the_condition_for_a_steady_state_is_given():
    found = density(rule="none", arrivals="rho")
    assert value(found.empty_probability, rho=0.25) == 0.75
    assert found.notes == ("This holds only if 1 - rho > 0; otherwise an integral diverges.",)


def test_a_speed_in_proportion_to_the_work_gives_a_gamma_law_and_no_atom():
    found = density(rule="none", arrivals="a", speed="x")
    assert found.empty_probability == 0
    assert value(found.expression, a=3, x=2) == pytest.approx(2 * float(sp.exp(-2)))


def test_an_integral_with_no_closed_form_stays_with_a_note(cli):
    run = cli("density", "--rule", "complete", "--arrivals", "rho", "--json")
    assert "Integral(" in run.json["density"]
    assert run.json["parameters"] == ["rho", "K"]
    assert "stays an integral" in run.err


def test_latex_compiles_with_awkward_names(cli, pdflatex):
    arrivals = "max_rate*Piecewise((é, x < 1), (e, True))"
    run = cli(
        "density", "--rule", "complete", "--arrivals", arrivals, "--capacity", 2, "--to", "latex"
    )
    assert r"\mathit{max\_rate}" in run.out
    assert "Output written" in pdflatex(run.out)


def test_code_is_stabilized_where_it_can_be(cli):
    run = cli("density", "--rule", "impatient", "--arrivals", "lambda", "--to", "python")
    assert (run.status, run.err.count("WARNING"), run.err.count("as written")) == (0, 0, 0)
    function = loaded(run.out)
    assert function(1, 8, 3) == pytest.approx(0.1, rel=1e-15)
    assert function(1 + 1e-12, 8, 3) == pytest.approx(0.1, rel=1e-10)
    assert function(2, 5000, 5000) == pytest.approx(0.5, rel=1e-12)


def test_an_integral_inside_another_has_code_in_any_target(cli, tool):
    tool("gcc")
    options = ["--rule", "complete", "--arrivals", "2/(1+x)", "--capacity", 3]
    run = cli("density", *options, "--to", "c")
    assert (run.status, run.err.count("WARNING"), run.err.count("as written")) == (0, 0, 0)
    (function,) = TARGETS["c"].runner.load(run.out, {"workload_density": 1}).values()
    assert function(1.7) == pytest.approx(solved("complete", "2/(1+x)").density(1.7), rel=1e-9)


@pytest.mark.parametrize("rate", ["1/(1+floor(x))", "ceiling(4 - x/2)/3"])
def test_a_rate_with_a_few_steps_has_code(rate, cli):
    run = cli("density", "--rule", "partial", "--arrivals", rate, "--capacity", 3, "--to", "python")
    names = {}
    exec(run.out, names)
    true = solved("partial", rate)
    for x in (0.5, 1.5, 2.5):
        assert names["workload_density"](x) == pytest.approx(true.density(x), rel=1e-9)


def test_a_rate_with_any_number_of_steps_has_no_code(cli):
    options = ["--rule", "partial", "--arrivals", "1/(1+floor(x))", "--capacity", "K"]
    refusal = cli("density", *options, "--to", "python")
    assert (refusal.status, refusal.out) == (2, "")
    assert "Piecewise" in refusal.err


def test_a_jump_becomes_a_branch(cli, tool):
    tool("gcc")
    options = ["--rule", "partial", "--arrivals", "1.2", "--speed", JUMP, "--capacity", 3]
    in_c, in_python = (cli("density", *options, "--to", to) for to in ("c", "python"))
    assert (in_c.err.count("WARNING"), in_c.err.count("as written")) == (0, 0)
    true = solved("partial", "1.2", JUMP)
    for function in (
        *TARGETS["c"].runner.load(in_c.out, {"workload_density": 1}).values(),
        loaded(in_python.out),
    ):
        assert [function(k) for k in LEVELS] == pytest.approx(list(true.density(LEVELS)), rel=1e-9)


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("--arrivals", "1 - x", "negative just above x = 1"),
        ("--arrivals", "-a", "negative"),
        ("--arrivals", "x", "is 0 at x = 0"),
        ("--arrivals", "__import__('os')", "arrivals"),
        ("--speed", "abs(x - 1)", "vanishes at x = 1"),
        ("--speed", "0", "vanishes"),
        ("--service", "det(1)", "lossq solve workload"),
        ("--service", "exp(mean=-1)", "positive"),
        ("--service", "exp(mean=x)", "depends on the work"),
        ("--capacity", "0", "positive"),
        ("--capacity", "inf", "finite"),
        ("--rule", "partail", "Did you mean partial"),
        ("--rule", "none", "leave out the capacity"),
        ("--to", "fortran", "unknown target"),
    ],
)
def test_bad_input_is_named(cli, option, text, words):
    options = {"--rule": "partial", "--arrivals": "1", "--capacity": "3", option: text}
    run = cli("density", *(part for pair in options.items() for part in pair))
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_an_unstable_queue_is_refused(cli):
    assert "no steady state" in cli("density", "--rule", "none", "--arrivals", "2").err
