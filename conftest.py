import os
import shutil

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from derive.system.garbage import collect_seldom, remember_expressions

# As the command does, before SymPy is imported.
collect_seldom()
remember_expressions()

# The same inputs on every run, and no verdict that depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Hypothesis also draws constants from whichever of our modules are loaded, and that depends on how
# the tests are shared among workers. It has no setting for this.
providers._get_local_constants = providers.Constants


@pytest.fixture(scope="session")
def tool():
    """The path of a program. A missing one is a skip for users and a failure in CI."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is missing")
        return path

    return find
