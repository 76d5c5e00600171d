"""Run Hypothesis with no trace left behind, and with draws that depend on the seed alone."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from hypothesis import configuration
from hypothesis.internal.conjecture import providers

__all__ = ["scratch_home", "without_local_constants"]


@contextmanager
def scratch_home() -> Iterator[None]:
    """Or Hypothesis leaves a cache in the working folder."""
    previous = getattr(configuration, "__hypothesis_home_directory", None)
    with tempfile.TemporaryDirectory() as scratch:
        configuration.set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(previous)


@contextmanager
def without_local_constants() -> Iterator[None]:
    """Hypothesis parses every loaded module outside site-packages, for numbers to try. That takes
    longer than a measurement, and makes the draws depend on what has been imported. It has no
    setting for this; should the private names below go, it only becomes slower again."""
    names = vars(providers)
    collect, constants = names.get("_get_local_constants"), names.get("Constants")
    if collect is None or constants is None:
        yield
        return
    names["_get_local_constants"] = constants
    try:
        yield
    finally:
        names["_get_local_constants"] = collect
