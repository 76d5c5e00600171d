"""Counts of Poisson jobs, single or in batches, during an interval of any distribution."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from derive.laws.families import ExponentialMixture, Gamma
from derive.laws.law import Distribution, Exact
from derive.solve.chains.job_counts import Counts
from derive.solve.chains.long_doubles import WIDE, Wide, tail_sums, wide, widened
from derive.system.errors import PrecisionError

__all__ = ["in_batches", "length_biased", "mixing_rule", "poisson_counts", "poisson_terms"]

_LONGEST_SERIES = 300_000  # terms of a negative binomial law; a longer one goes by quadrature
_MISFIT = 2e-12  # the relative error allowed in a quadrature rule's mass and mean
# A chance is below every double after this many e-folds, or this many normal deviations.
_E_FOLDS, _DEVIATIONS = 800, 40
_OCTAVES = 32  # over which the power of a far tail is measured


def poisson_counts(law: Distribution, rate: Exact, width: int) -> Counts:
    if isinstance(law, ExponentialMixture):
        return Counts.mixture(
            [(wide(chance), _geometric(rate, speed, width)) for chance, speed in law.phases]
        )
    if isinstance(law, Gamma) and (counts := _negative_binomial(law, rate)):
        return counts.trimmed(width)
    return _mixed(*mixing_rule(law, rate, width), rate, width).trimmed(width)


def length_biased(law: Distribution, rate: Exact, width: int) -> Counts:
    """The chances in the interval that covers a random instant. Nothing else is meaningful."""
    counts = poisson_counts(law, rate, width + 1)
    weighted = counts.chances[1:, 0, 0] * np.arange(1, counts.width + 1)
    weighted[-1] += counts.surplus[0]
    return _counts(weighted / weighted.sum(), 0, rate)


def in_batches(batches: Counts, mean_size: Fraction, width: int) -> Counts:
    """The counts of jobs, if each event of `batches` is a batch of geometric size."""
    ends, goes_on = wide(1 / mean_size), wide(1 - 1 / mean_size)
    by_batch = np.stack([batches.chances[:, 0, 0], batches.times[:, 0]])
    by_job = np.zeros((width + 1, 2), WIDE)
    by_job[0] = by_batch[:, 0]
    batch_of_job = np.zeros(batches.width + 1, WIDE)
    batch_of_job[1] = 1
    for job in range(1, width):
        so_far = batch_of_job[: job + 2]
        by_job[job] = ends * np.dot(by_batch[:, : job + 2], so_far)
        moving = ends * so_far[:-1]
        so_far *= goes_on
        so_far[1:] += moving
    by_job[width] = batch_of_job @ tail_sums(by_batch.T)
    surplus = (goes_on * by_job[width, 0] + batch_of_job @ batches.excess[:, 0]) / ends
    return Counts(by_job[:, :1, None], by_job[:, 1:], np.array([surplus])).trimmed(width)


def poisson_terms(means: Wide, first: int, last: int) -> Wide:
    """For each of some nearby means, a row of probabilities, which must cover all of the mass."""
    mode = int(means[0])
    terms = np.ones((len(means), last - first + 1), WIDE)
    rising = means[:, None] / np.arange(mode + 1, last + 1, dtype=WIDE)
    np.cumprod(rising, axis=1, out=terms[:, mode - first + 1 :])
    falling = np.arange(mode, first, -1, dtype=WIDE) / means[:, None]
    terms[:, : mode - first] = np.cumprod(falling, axis=1)[:, ::-1]
    terms /= terms.sum(axis=1)[:, None]
    return terms


def _counts(chances: Wide, surplus: Any, rate: Exact) -> Counts:
    """A count that is left at `rate` lasts as long as the chance of leaving it, over the rate."""
    times = np.append(tail_sums(chances)[1:], WIDE(surplus)) / wide(rate)
    return Counts(chances[:, None, None], times[:, None], np.array([surplus], WIDE))


def _geometric(rate: Exact, speed: Fraction, width: int) -> Counts:
    width = min(width, 2 + int(_E_FOLDS / math.log1p(speed / rate)))
    at_least = wide(rate / (rate + speed)) ** np.arange(width + 1)
    chances = np.append(at_least[:-1] * wide(speed / (rate + speed)), at_least[-1])
    return _counts(chances, at_least[-1] * wide(rate / speed), rate)


def _negative_binomial(law: Gamma, rate: Exact) -> Counts | None:
    """All of the terms, unless there are too many."""
    mean = float(rate * law.moment(1))
    # The mean, a normal spread and a geometric tail, each with a margin.
    length = mean + 45 * math.sqrt(mean * (1 + rate / law.rate)) + 900 / math.log1p(law.rate / rate)
    if length > _LONGEST_SERIES:
        return None
    count = np.arange(int(length) + 200, dtype=WIDE)
    ratios = wide(rate / (rate + law.rate)) * (wide(law.shape) + count) / (count + 1)
    mode = int(np.count_nonzero(ratios > 1))
    below = np.cumprod(1 / ratios[:mode][::-1])[::-1]
    terms = np.concatenate([below, [1], np.cumprod(ratios[mode:])])
    return _counts(terms / terms.sum(), 0, rate)


def _certain(width: int) -> float:
    """A mean above which a Poisson count reaches the width, but for a chance of 1e-330."""
    return width + _DEVIATIONS * math.sqrt(width) + _E_FOLDS


def _mixed(means: Wide, weights: Wide, remote: Any, rate: Exact, width: int) -> Counts:
    """A mixture of Poisson laws. `remote` is the mean count from intervals beyond the rule."""
    # One mean is cheap, so it keeps the least counts, on which the rarest overflows depend.
    whole = len(means) == 1
    near = means < _certain(width) + (20_000 if whole else 0)
    surplus = remote + weights[~near] @ (means[~near] - width)
    lumped = weights[~near].sum()
    means, weights = means[near], weights[near]
    chances = np.zeros(int(_certain(int(means.max(initial=0)))) + 1, WIDE)
    # Means whose square roots have one whole part share a window of counts.
    groups = np.floor(np.sqrt(means.astype(float)))
    for group in np.unique(groups).tolist():
        chosen = groups == group
        first = 0 if whole else int(group * max(group - _DEVIATIONS, 0))
        last = min(int((group + 1) * (group + 1 + _DEVIATIONS)) + 190, len(chances) - 1)
        chances[first : last + 1] += weights[chosen] @ poisson_terms(means[chosen], first, last)
    if lumped or surplus:
        chances = np.pad(chances, (0, max(width + 1 - len(chances), 0)))
    if len(chances) > width:
        surplus += chances[width:] @ np.arange(len(chances) - width, dtype=WIDE)
        chances = np.append(chances[:width], chances[width:].sum() + lumped)
    return _counts(chances, surplus, rate)


def mixing_rule(law: Distribution, rate: Exact, width: int) -> tuple[Wide, Wide, Any]:
    """Mean counts and their weights, and the part of the mean that lies beyond them."""
    if outcomes := getattr(law, "outcomes", None):
        return widened(rate * value for value, _ in outcomes), widened(p for _, p in outcomes), 0
    # Panels two deviations of the count wide, and finer where a bounded law cuts a term short.
    cuts = [np.arange(math.sqrt(_certain(width)) + 1) ** 2 / float(rate)]
    offsets = 2.0 ** -np.arange(1, 14)
    cuts += [corner * (1 + side * offsets) for corner in law.corners for side in (-1, 1)]
    points, chances = law.quadrature(np.concatenate(cuts))
    points, weights = points[chances > 0].astype(WIDE), chances[chances > 0].astype(WIDE)
    total, mean = weights.sum(), wide(law.moment(1))
    weights /= total
    covered = weights @ points
    remote = mean - covered if covered < 0.999 * mean else _remote_mean(law)
    # The drift must be exact, since the capacity multiplies its error.
    stretch = (mean - remote) / covered
    if not max(abs(total - 1), abs(covered + remote - mean) / mean) < _MISFIT:
        raise PrecisionError(
            f"{law.text} cannot be integrated accurately: its probabilities add up to "
            f"{float(total):.15g}, and give a mean of {float(covered + remote):.15g} "
            f"for {law.mean:.15g}."
        )
    return points * stretch * wide(rate), weights, remote * wide(rate)


def _remote_mean(law: Distribution) -> float:
    """E[B; B > the last cell], for a tail that is a power there."""
    end = float(law.cells[-1])
    earlier, last = law.tail([end * 2.0**-_OCTAVES, end]).tolist()
    if last < 1e-290:
        return 0.0
    power = math.log2(earlier / last) / _OCTAVES
    return float(end * last * power / (power - 1))
