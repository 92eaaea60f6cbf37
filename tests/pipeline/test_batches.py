import random

import pytest

from fraggraph.pipeline.batches import Member, cut, spread


def members(count):
    return [Member(str(number), "file", number, str(number)) for number in range(count)]


@pytest.mark.parametrize(
    ("count", "batch_size", "slots", "batches"),
    [
        (0, 500, 2, 0),
        (13, 500, 8, 1),
        (13, 5, 1, 3),
        (700, 500, 1, 2),
        (700, 500, 8, 8),
        (1200, 500, 2, 4),
        (7000, 500, 4, 16),
    ],
)
def test_batches_are_equal_few_and_enough_for_all_cores(count, batch_size, slots, batches):
    runs = cut(members(count), batch_size, slots)
    assert len(runs) == batches
    assert [member for run in runs for member in run] == members(count)
    assert all(len(run) <= batch_size and abs(len(run) - count / batches) < 1 for run in runs)


def test_heavy_compounds_are_shared_out():
    generator = random.Random(1)
    masses = sorted(generator.uniform(100, 1500) for _ in range(1000))
    by_member = dict(zip(members(1000), masses, strict=True))
    for run in cut(spread(by_member), 250, 4):
        assert 8 <= sum(by_member[member] >= masses[-40] for member in run) <= 12
