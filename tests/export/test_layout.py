from collections import defaultdict
from itertools import pairwise

import pytest

from fraggraph.export.figures.layout import tree_layout


@pytest.mark.parametrize("reach", [1, 3, 12, 60])
def test_no_fragments_overlap_and_no_arcs_cross(random_annotation, reach):
    for seed in range(20):
        tree = random_annotation(3 * seed + 1, seed, reach).trees[0]
        places = tree_layout(tree)
        assert min(place.column for place in places.values()) == pytest.approx(0)
        arcs, children = defaultdict(list), defaultdict(list)
        for loss in tree.losses:
            parent, child = places[loss.source], places[loss.target]
            assert child.level == parent.level + 1
            arcs[child.level].append((child.column, parent.column))
            children[loss.source].append(child.column)
        for level in arcs.values():
            for (left, left_parent), (right, right_parent) in pairwise(sorted(level)):
                assert right - left >= 1 - 1e-9
                assert left_parent <= right_parent
        for parent, columns in children.items():
            assert places[parent].column == pytest.approx((min(columns) + max(columns)) / 2)
