"""`lossq solve stable`, and the function behind it."""

import math
from fractions import Fraction

import pytest

from derive.solve.stable.reflected_motion import stable_limit
from derive.system.errors import PrecisionError

MODEL = {"alpha": 1.5, "gamma": 1, "eta": 1, "kappa": 1}


def options(**changes):
    return ["solve", "stable", *(f"--{k}={v}" for k, v in (MODEL | changes).items())]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 2.9538620415589945142),
        ({"alpha": 1.8, "gamma": 2, "eta": 0.5, "kappa": 5}, 2.7612525099545613995),
        ({"kappa": 1e8}, 0.00020003999543020401890),
        ({"eta": 0}, 3.1415926535897932385),
        ({"eta": -1}, 3.3890514865116311409),
    ],
)
def test_reference_values(cli, changes, expected):
    result = cli(*options(**changes), "--json").json
    assert abs(result["loss_rate"] / expected - 1) <= result["error_estimate"] < 1e-13
    assert result["idle_rate"] - result["loss_rate"] == pytest.approx((MODEL | changes)["eta"])
    assert result["cdf"][-1]["value"] == 1
    assert bool(result["approximations"]) == ((MODEL | changes)["eta"] > 0)


def test_the_distribution_at_chosen_levels(cli):
    result = cli(*options(eta=0, kappa=4), "--density", "0,1", "--density", "9/4", "--json").json
    assert [each["x"] for each in result["cdf"]] == [0, 1, 2.25]
    assert [each["value"] for each in result["cdf"]] == pytest.approx([0, 1 / 2, 3 / 4])
    assert [each["value"] for each in result["density"]] == pytest.approx([math.inf, 1 / 4, 1 / 6])


def test_a_negative_drift_may_follow_its_option_and_an_underflow_is_noted(cli):
    run = cli(*"solve stable --alpha 1.05 --gamma 1 --eta -100 --kappa 1e8".split())  # noqa: SIM905
    assert run.status == 0
    assert run.out.split()[:4] == ["loss_rate", "100", "idle_rate", "0"]
    assert "below 1e-250" in run.err


@pytest.mark.parametrize(
    ("name", "value", "advice"),
    [
        ("alpha", "2", "heavy_traffic.blocking"),
        ("alpha", "1", "infinite"),
        ("alpha", "1.0000000000001", "1e-9"),
        ("alpha", "1e999", "between 1 and 2"),
        ("alpha", "nan", "not a finite number"),
        ("gamma", "0", "positive"),
        ("kappa", "-1", "positive"),
        ("kappa", "inf", "not a finite number"),
        ("eta", "-1e31", "-1e30"),
        ("eta", "1,5", "write it like"),
        ("density", "1.5", "from 0 to kappa=1"),
        ("density", "-1e999", "from 0 to kappa=1"),
        ("tolerance", "0", "1e-15"),
    ],
)
def test_bad_input_names_the_value_and_the_way_out(cli, name, value, advice):
    run = cli(*options(**{name: value}), "--json")
    assert (run.status, run.out) == (2, "")
    assert all(part in run.err for part in (name, value, advice))


def test_a_tolerance_that_cannot_be_met_is_refused():
    with pytest.raises(PrecisionError, match="cannot be met"):
        stable_limit(**MODEL, tolerance=2e-15)


def test_in_python_the_law_is_defined_beyond_the_barriers():
    result = stable_limit(**MODEL | {"alpha": Fraction(3, 2)})
    assert (result.at(-1)[:2], result.at("1.5")[:2]) == ((0, 0), (1, 0))


@pytest.mark.parametrize("eta", ["-1e30", "-1e-900", "1e-900", "1e30"])
@pytest.mark.parametrize("alpha", ["1.000000001", "1.999999999"])
@pytest.mark.parametrize(("gamma", "kappa"), [("1e-30", "1e30"), ("1e30", "1e-30")])
def test_the_extremes_of_the_accepted_range(cli, alpha, gamma, eta, kappa):
    result = cli(*options(alpha=alpha, gamma=gamma, eta=eta, kappa=kappa), "--json").json
    assert result["idle_rate"] == pytest.approx(
        result["loss_rate"] + float(eta), rel=1e-12, abs=1e-12 * abs(float(eta))
    )
    assert 0 <= result["mean_content"] <= float(kappa)
    assert result["cdf"][-1]["value"] == pytest.approx(1, rel=1e-15)
