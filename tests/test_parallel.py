"""Tasks are functions of the standard library, since a spawned worker must be able to import them."""

import operator
import os

import numpy as np
import pytest

from fraggraph.errors import FraggraphError
from fraggraph.parallel import spread


@pytest.mark.parametrize(("count", "cores"), [(0, 2), (40, 1), (40, 2)])
def test_results_come_in_order(count, cores):
    assert spread(operator.getitem, np.arange(40) ** 2, count, cores) == [i * i for i in range(count)]


def test_a_task_s_error_reaches_the_caller():
    with pytest.raises(IndexError):
        spread(operator.getitem, [1, 2], 3, 2)


def test_a_worker_that_dies_is_a_clear_error():
    with pytest.raises(FraggraphError, match="ended early"):
        spread(operator.call, os._exit, 2, 2)
