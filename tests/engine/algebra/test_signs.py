"""A sign certificate holds every sign that Arb finds, on seeded expressions and domains."""

from random import Random

import pytest

from derive.engine.algebra.signs import ANY_SIGN, signs
from tests.engine.algebra import random_expressions


@pytest.mark.parametrize("seed", range(3))
def test_no_sign_is_left_out(seed):
    chance, certified = Random(seed), 0
    for _ in range(25):
        whole, where = random_expressions.expression(chance, 2), random_expressions.domain(chance)
        if (found := signs(whole, where)) != ANY_SIGN:
            certified += 1
            assert random_expressions.signs_seen(whole, where) <= found, (whole, str(where))
    assert certified
