import random

import numpy as np
import pytest
from ortools.sat.python import cp_model

from shopplan.solvers.sheet.bounds import fewest_sheets
from shopplan.solvers.sheet.problem import LINE

SIDE = 12


def lines_of(boxes, turns):
    lines = np.zeros(len(boxes), LINE)
    lines["length"], lines["width"] = np.array(boxes).T
    lines["area"], lines["count"], lines["turns"] = lines["length"] * lines["width"], 1, turns
    return lines


def fit(boxes, turns, sheets):
    """Whether the boxes fit so many sheets, which lie in a row with a wall between each two."""
    model = cp_model.CpModel()
    xs = [model.new_fixed_size_interval_var(k * (SIDE + 1) - 1, 1, "") for k in range(1, sheets)]
    ys = [model.new_fixed_size_interval_var(0, SIDE, "") for _ in xs]
    for box in boxes:
        ways = [model.new_bool_var("") for _ in range(turns)]
        model.add_exactly_one(ways)
        for way, (dx, dy) in zip(ways, (box, box[::-1]), strict=False):
            x, y = model.new_int_var(0, sheets * (SIDE + 1) - 1 - dx, ""), model.new_int_var(0, SIDE - dy, "")
            xs.append(model.new_optional_fixed_size_interval_var(x, dx, way, ""))
            ys.append(model.new_optional_fixed_size_interval_var(y, dy, way, ""))
    model.add_no_overlap_2d(xs, ys)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return solver.solve(model) != cp_model.INFEASIBLE


@pytest.mark.parametrize("turns", [1, 2])
@pytest.mark.parametrize("seed", range(15))
def test_no_packing_beats_the_bound(seed, turns):
    """An exact model finds no packing on one sheet fewer."""
    draw = random.Random(seed)
    boxes = [(draw.randint(3, SIDE), draw.randint(3, SIDE)) for _ in range(5)]
    bound = fewest_sheets(lines_of(boxes, turns), SIDE, SIDE)
    assert bound == 1 or not fit(boxes, turns, bound - 1)


def test_the_bound_sees_more_than_area():
    """Pieces over half a sheet each way need one each, and of pieces over a third, four share one."""
    assert fewest_sheets(lines_of([(7, 7)] * 5, 2), SIDE, SIDE) == 5
    assert fewest_sheets(lines_of([(5, 5)] * 9, 2), SIDE, SIDE) == 3
