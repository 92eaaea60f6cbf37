import random

import pytest

from fraggraph.pipeline.batches import Task, cut_compounds, cut_experiments


def tasks(weights):
    return [Task(str(number), {}, weight=weight) for number, weight in enumerate(weights)]


@pytest.mark.parametrize(
    ("count", "batch_size", "slots", "batches"),
    [
        (0, 500, 2, 0),
        (13, 500, 8, 1),
        (13, 5, 1, 3),
        (700, 500, 1, 2),
        (700, 500, 8, 7),
        (900, 500, 8, 8),
        (1200, 500, 2, 4),
        (7000, 500, 4, 16),
    ],
)
def test_batches_are_equal_few_and_enough_for_all_cores(count, batch_size, slots, batches):
    runs = cut_compounds(tasks([1] * count), batch_size, slots)
    assert len(runs) == batches
    assert sorted(int(task.key) for run in runs for task in run) == list(range(count))
    assert all(len(run) <= batch_size and abs(len(run) - count / batches) < 1 for run in runs)


def test_heavy_compounds_are_shared_out():
    generator = random.Random(1)
    masses = [generator.uniform(100, 1500) for _ in range(1000)]
    for run in cut_compounds(tasks(masses), 250, 4):
        assert sum(task.weight >= sorted(masses)[-40] for task in run) == 10


@pytest.mark.parametrize(
    ("sizes", "jobs"), [([8, 5], 2), ([3000] * 20, 20), ([2] * 5000, 6), ([2] * 50 + [900, 900], 3), ([], 0)]
)
def test_an_experiment_has_its_own_job_unless_it_is_one_of_many_small_ones(sizes, jobs):
    runs = cut_experiments(tasks(sizes), 2000, 2)
    assert len(runs) == jobs
    assert sorted(int(task.key) for run in runs for task in run) == list(range(len(sizes)))
