import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from derive.laws.distributions import Batch, arrival_process, distribution
from derive.system.errors import InputError

LAWS = {
    "exp(rate=2)": (0.5, 1),
    "det(1/3)": (1 / 3, 0),
    "erlang(k=2, mean=1)": (1, 0.5),
    "erlang(40, 2)": (2, 0.025),
    "gamma(shape=0.5, mean=1)": (1, 2),
    "h2(mean=1, scv=4)": (1, 4),
    "uniform(1, 3)": (2, 1 / 12),
    "lognormal(mean=1, scv=2)": (1, 2),
    "lomax(alpha=5, scale=4)": (1, 5 / 3),
    "pareto(alpha=5, minimum=800ms)": (1, 1 / 15),
    "pareto(alpha=5, mean=1)": (1, 1 / 15),
    "weibull(shape=0.5, scale=0.5)": (1, 5),
    "weibull(shape=2, mean=1)": (1, 4 / math.pi - 1),
    "lognormal(mu=-0.5, sigma=1)": (1, math.e - 1),
    "exp(120/min)": (0.5, 1),
    "uniform(0, 1min)": (30, 1 / 3),
}


@pytest.mark.parametrize("text", LAWS)
def test_moments_transform_and_samples_agree_with_the_density(text):
    law = distribution(text)
    assert (law.mean, law.scv) == pytest.approx(LAWS[text], rel=1e-15)
    points, weights = law.quadrature()
    for order in range(3):
        assert weights @ points**order == pytest.approx(float(law.moment(order)), rel=1e-13)
        damped = weights @ (points**order * np.exp(-points / 2))
        assert damped == pytest.approx(float(law.transform(0.5, order)), rel=1e-13)
    level = 1.2 * law.mean
    above = (law.sample(np.random.default_rng(1), 40_000) > level).mean()
    assert above == pytest.approx(law.tail(level), abs=0.01)


@pytest.mark.parametrize("shape", ["0.01", "0.5", "1.9", "3", "30.5"])
def test_both_gamma_tails_keep_their_relative_accuracy(shape):
    law = distribution(f"gamma(shape={shape}, mean={shape})")
    for t in (1e-8, 0.3, 1.24, 1.26, 20, 500):
        with mp.workdps(30):
            lower, upper = (
                mp.gammainc(mp.mpf(shape), *ends, regularized=True) for ends in ((0, t), (t,))
            )
        assert (law.cdf(t), law.tail(t)) == pytest.approx(
            (float(lower), float(upper)), rel=2e-13, abs=0
        )


def test_small_probabilities():
    assert distribution("exp(1)").between(1e-20, 3e-20) == pytest.approx(2e-20, rel=1e-15, abs=0)
    assert distribution("lomax(2, 1)").cdf(1e-30) == pytest.approx(2e-30, rel=1e-15, abs=0)
    # SciPy's own tail of this law has no correct digit here.
    assert distribution(stats.fisk(3)).tail(1e8) == pytest.approx(1e-24, rel=1e-13, abs=0)


def test_slow_tails():
    law = distribution("lomax(alpha=1.1, scale=1)")
    assert (law.moment(1), law.scv, law.tail_rate) == (10, math.inf, 0)
    assert law.transform(-0.1) == mp.inf


@pytest.mark.parametrize(
    "frozen",
    [
        stats.expon(scale=2),
        stats.expon(1, 2),
        stats.gamma(0.5, scale=3),
        stats.uniform(1, 2),
        stats.lognorm(0.7, scale=2),
        stats.lomax(c=3.5, scale=2),
        stats.weibull_min(1.5),
        stats.rv_discrete(values=([0.5, 2], [0.75, 0.25])),
    ],
)
def test_scipy_laws(frozen):
    law, levels = distribution(frozen), np.array([0.2, 1.5, 2.5])
    assert law.tail(levels) == pytest.approx(frozen.sf(levels), rel=1e-13)
    assert law.mean == pytest.approx(frozen.mean(), rel=1e-13)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="SciPy 1.15 added these classes")
def test_scipys_newer_classes():
    halves = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)])
    for newer, own in (
        (halves, "uniform(0, 2)"),
        (stats.exp(stats.Normal()), "lognormal(mu=0, sigma=1)"),
    ):
        law, same, levels = distribution(newer), distribution(own), [0.2, 1.5, 1.9]
        assert law.tail(levels) == pytest.approx(same.tail(levels), rel=1e-13)
        assert (law.mean, law.scv) == pytest.approx((same.mean, same.scv), rel=1e-12)
        draws = law.sample(np.random.default_rng(1), 20_000)
        assert (draws > 1).mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (b"0.25\n1.5\n0.25\n0\n", ""),
        ("id;Dauer\r\n1;0,25\r\n2;1,5\r\n3;0,25\r\n4;0\r\n".encode("utf-16"), ", column=Dauer"),
        (b"id,latency_ms\n1,250\n2,1500\n3,250\n4,0\n", ", column='latency_ms'"),
        (b"took\n250\n1500\n250\n0\n", ", unit=ms"),
    ],
)
def test_a_file_gives_the_law_of_its_times(tmp_path, content, options):
    path = tmp_path / "times, (1).csv"
    path.write_bytes(content)
    law = distribution(f"data({path}{options})")
    assert (
        law.atoms
        == distribution([0.25, 0, 1.5, 0.25]).atoms
        == ((0, 0.25), (0.25, 0.5), (1.5, 0.25))
    )
    path.write_text("took\n1\n")
    assert distribution(f"data({path})").mean == 1


def test_a_rule_for_many_times_keeps_their_least_chances():
    times = np.random.default_rng(2).gamma(2, 30, 100_000)
    points, weights = distribution(times).quadrature(np.arange(40) ** 2)
    assert points.size < times.size / 8
    for count in 0, 60, 900:
        true = stats.poisson(times).pmf(count).mean()
        assert weights @ stats.poisson(points).pmf(count) == pytest.approx(true, rel=1e-11, abs=0)


def test_bare_numbers_and_batches():
    assert arrival_process(0.8, "arrivals").moment(1) == Fraction(5, 4)
    assert distribution("4", bare="det").atoms == ((0.25, 1.0),)
    batch = arrival_process("batch(rate=2, scv=4)", "arrivals")
    assert batch == Batch(Fraction(2), Fraction(4))
    gaps = batch.sample(np.random.default_rng(1), 200_000)
    assert (gaps.mean(), gaps.var() / gaps.mean() ** 2) == pytest.approx((0.5, 4), rel=0.03)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("erlnag(k=2, mean=1)", "Did you mean erlang"),
        ("erlang(k=2.5, mean=1)", "k=2.5 must be a whole number"),
        ("erlang(k=2)", "mean is missing"),
        ("erlang(mean=1, rate=1)", "mean is given twice"),
        ("exp(maen=1)", "Did you mean mean"),
        ("exp(1, 2)", "too many"),
        ("exp(mean=-1)", "must be positive"),
        ("exp(mean=1e99)", "out of range"),
        ("exp(mean=nan)", "not a finite number"),
        ("exp(mean=1", "not a distribution"),
        ("h2(mean=1, scv=0.5)", "at least 1"),
        ("uniform(2, 1)", "above low=2"),
        ("batch(rate=1, scv=4)", "stream of arrivals"),
        ("1", "not a distribution"),
        ("250ms", "write det"),
        ("4/h", "exp.rate=4/h"),
        ("exp(mean=4/h)", "is a rate, and a time is needed"),
        ("exp(1/4h)", "could be a rate or a fraction"),
        ("uniform(1, 2min)", "without a unit"),
        ("lognormal(mean=1, sigma=1)", "do not go together"),
        ("pareto(alpha=1, mean=1)", "above 1"),
        ("data(absent.csv)", "cannot be read"),
        ("data()", "file is missing"),
        (None, "not a distribution"),
        (stats.norm(5), "zero or negative"),
        (stats.gamma, "no parameters"),
        (stats.gamma(-1), "check its parameters"),
        (stats.geom(0.5), "more than 200 values"),
    ],
)
def test_bad_distributions(source, message):
    with pytest.raises(InputError, match=f"^--service=.*{message}"):
        distribution(source, "--service")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([1, math.nan], "nan at position 1"),
        ([1, 2, -3], "-3 at position 2"),
        ([0, 0], "no time above zero"),
        ([], "no time above zero"),
        (["1", "2"], "array of numbers"),
        (np.ones((2, 2)), "one column"),
    ],
)
def test_bad_measured_times(times, message):
    with pytest.raises(InputError, match=f"^service .*{message}"):
        distribution(times, "service")
