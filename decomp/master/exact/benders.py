"""Sizing over a long series by Benders decomposition.

With the sizes fixed, the dispatch is an LP that re-solves quickly from its last basis. Its cost is convex
in the sizes, and the reduced costs of their columns give a plane that lies below it everywhere. A small
master problem minimises investment plus the highest of those planes, which bounds the optimum from below.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sparse

from decomp.case.grid import Floats
from decomp.slave import highs as solver
from decomp.slave.blocks import Decomposition
from decomp.slave.highs import Solution
from decomp.slave.program import Problem, Program

# On fewer steps the single program is as fast.
FEWEST_STEPS = 1000
MOST_ROUNDS = 400
# Each trial lies this far from the best design towards the master's, which alone would swing about.
PULL = 0.5


def solve(
    program: Program, decomposition: Decomposition, problem: Problem, gap: float, deadline: float
) -> Solution | None:
    """The optimum of `problem`; or None where its dispatch is not an LP, or cuts cannot settle it."""
    design = np.flatnonzero(program.design)
    if problem.matrix.shape != program.problem.matrix.shape:  # a limit on an indicator
        return None
    if problem.integer[decomposition.columns].any():
        return None
    dispatch = _Dispatch(program, problem, deadline)
    master = _master(program, problem)
    # It starts from the largest plant that the case allows.
    trial = solver.solve(replace(master, cost=-np.append(np.ones(len(design)), 0.0)), 1e-9, deadline)
    if not trial.found:
        return None
    point, best, bound = trial.x[:-1], Solution("time_limit"), -np.inf

    def ending(status: solver.Status) -> Solution | None:
        """The best design, if it meets every demand and breaks no switch."""
        valid = best.found and (best.x * program.shortfall).sum() < 1e-6 and decomposition.holds(best.x)
        return replace(best, status=status, bound=bound) if valid else None

    for _ in range(MOST_ROUNDS):
        plane = dispatch.plane(point)
        if plane.status != "optimal":
            return ending("time_limit") if plane.status == "time_limit" else None
        slopes = dispatch.slopes
        floor = np.array([plane.objective - slopes @ point])
        master = master.with_rows(np.append(-slopes, 1.0), floor, np.array([np.inf]))
        improved = plane.objective < best.objective
        best = plane if improved else best
        proposal = solver.solve(master, gap / 10, np.inf)
        if not proposal.found:
            return None
        stalled = not improved and proposal.bound <= bound + 1e-9 * abs(bound)
        bound = proposal.bound
        if best.objective - bound <= max(gap, 1e-9) * abs(best.objective):
            return ending("optimal")
        target, centre = proposal.x[:-1], best.x[design]
        same_choices = np.allclose(target[master.integer[:-1]], centre[master.integer[:-1]])
        point = centre + PULL * (target - centre) if same_choices and not stalled else target
    return None


def _master(program: Program, problem: Problem) -> Problem:
    """The design's own rows and columns, and a last column for the cost."""
    design = program.design
    own = np.flatnonzero(abs(problem.matrix) @ (~design).astype(float) == 0)
    matrix = sparse.csr_array(problem.matrix[:, np.flatnonzero(design)])[own]
    return Problem(
        matrix=sparse.hstack([matrix, sparse.csc_array((len(own), 1))], format="csc"),
        row_lower=problem.row_lower[own],
        row_upper=problem.row_upper[own],
        lower=np.append(problem.lower[design], -np.inf),
        upper=np.append(problem.upper[design], np.inf),
        integer=np.append(problem.integer[design], False),
        cost=np.append(np.zeros(design.sum()), 1.0),
    )


class _Dispatch:
    """The dispatch LP, in which demand may go unmet at a penalty, so that every design has a cost."""

    def __init__(self, program: Program, problem: Problem, deadline: float) -> None:
        self.design = np.flatnonzero(program.design).astype(np.int32)
        self.slopes: Floats = np.zeros(len(self.design))
        # Above what a unit of any size costs, so that building it is cheaper than one step's shortfall.
        penalty = 10 * np.abs(problem.cost).max() * (program.shortfall > 0)
        self.highs = solver.new_highs()
        elastic = replace(problem, cost=problem.cost + penalty, upper=program.elastic_upper)
        solver.load(self.highs, elastic.relaxed())
        solver.limit_time(self.highs, deadline)

    def plane(self, point: Floats) -> Solution:
        """The total cost of a design. Its slopes are left in `slopes`."""
        self.highs.changeColsBounds(len(self.design), self.design, point, point)
        if (status := solver.run(self.highs)) != "optimal":
            return Solution(status)
        solution = self.highs.getSolution()
        self.slopes = np.array(solution.col_dual)[self.design]
        return Solution(status, np.array(solution.col_value), self.highs.getObjectiveValue())
