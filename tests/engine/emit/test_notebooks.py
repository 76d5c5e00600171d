"""The generated functions on the data that a notebook holds."""

import pydoc
from importlib.metadata import version

import numpy as np
import pytest

import lossq
from lossq import mm1c


def test_a_column_or_a_table_keeps_its_labels():
    pd = pytest.importorskip("pandas")
    loads = pd.Series([0.5, 1.0, np.nan], index=["mon", "tue", "wed"])
    expected = pd.Series([1 / 3, 1 / 2, np.nan], index=loads.index)
    pd.testing.assert_series_equal(mm1c.mean(loads, 1), expected)
    pd.testing.assert_frame_equal(mm1c.mean(loads.to_frame("a"), 1), expected.to_frame("a"))
    with pytest.raises(ValueError, match=r"capacity=2\.5 .* in row tue$"):
        mm1c.mean(loads, pd.Series([1, 2.5, 3], index=loads.index))
    with pytest.raises(ValueError, match="different indexes"):
        mm1c.mean(loads, pd.Series([1, 2, 3], index=loads.index[::-1]))


def test_masks_are_kept_and_what_they_hide_is_not_checked():
    loads = np.ma.array([1.0, -9.0, 1.0], mask=[False, True, False])
    capacities = np.ma.array([4, 4, 0], mask=[False, False, True])
    assert mm1c.mean(loads, capacities).tolist() == [2.0, None, None]


def test_an_error_names_the_row():
    loads = np.ones((100_000, 2), order="F")
    loads[69_000, 0], loads[70_000, 1] = np.nan, -1
    with pytest.raises(ValueError, match=r"rho=-1\.0 .* in row 70000$"):
        mm1c.mean(loads, 3)


@pytest.mark.parametrize("row", range(7))
def test_an_error_names_the_first_row_whichever_input_is_wrong(row):
    loads, capacities = np.ones(7), np.ones(7)
    loads[row + 1 :], capacities[row] = -1, 0.5
    with pytest.raises(ValueError, match=rf"capacity=0\.5 .* in row {row}$"):
        mm1c.mean(loads, capacities)


def test_the_package_knows_its_version_and_where_the_solvers_are():
    assert lossq.__version__ == version("lossq")
    with pytest.raises(AttributeError, match="from derive import solve"):
        lossq.solve  # noqa: B018


def test_help_opens_with_a_short_signature():
    assert len(pydoc.render_doc(mm1c.mean, renderer=pydoc.plaintext).splitlines()[2]) < 100
