"""The fast path: compile the formulation once, and re-solve it block by block for each design."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from decomp.case.case import Case, Modes
from decomp.case.grid import Floats
from decomp.slave import highs as solver
from decomp.slave.blocks import Block, Decomposition
from decomp.slave.branching import solve_block
from decomp.slave.design import Design
from decomp.slave.diagnosis import infeasible, out_of_time
from decomp.slave.dispatch import Dispatch, Key, settled, unbounded
from decomp.slave.formulation import formulate
from decomp.slave.ledger import dispatch_weights
from decomp.slave.program import compile_program

# A hard block gets an equal share of the time that is left, so that the later ones have some too.
# Most of many blocks are easy, so the time is cut into no more shares than this.
MOST_SHARES = 10


class CompiledSlave:
    """Compiles again only when a design changes a unit model's parameters."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._highs = solver.new_highs()
        self._plant: _CompiledPlant | None = None

    def solve(self, design: Design) -> Dispatch:
        modes = self._case.modes(design.parameters)
        if self._plant is None or any(modes[name] is not self._plant.modes[name] for name in modes):
            self._plant = _CompiledPlant(self._case, modes, self._highs)
        return self._plant.solve(design)


class _CompiledPlant:
    def __init__(self, case: Case, modes: Modes, highs: solver.Highs) -> None:
        self.case, self.modes, self.highs = case, modes, highs
        self.program = compile_program(formulate(case, modes))
        self.decomposition = Decomposition(self.program)
        self.size_columns = [self.program.columns[Key("size", name)][0] for name in case.units]
        # Warm starts break ties by history, so every design starts from the bases of one fixed design.
        self.bases: dict[int, Any] = {}
        if not any(unit.technology.ranges for unit in case.units.values()):
            self._store_bases()

    def solve(self, design: Design) -> Dispatch:
        case, program = self.case, self.program
        capacities = design.capacities(case)
        cost, _ = program.weighted(dispatch_weights(design.co2_tax))
        solution = self._solve(capacities, cost, program.problem.upper)
        if solution.status == "infeasible":
            solution = self._solve(capacities, program.shortfall, program.elastic_upper)
            if solution.status == "time_limit":
                raise out_of_time(case)
            raise infeasible(case, self.modes, program.quantities(solution.x) if solution.found else None)
        if solution.status == "unbounded":
            raise unbounded(case, "a carrier that is bought earns more than it costs, with no limit")
        if not solution.found:
            raise out_of_time(case)
        gap = (solution.objective - solution.bound) / max(abs(solution.objective), 1e-9)
        return settled(case, self.modes, design.sizes, program.quantities(solution.x), gap)

    def _blocks(
        self, sizes: Mapping[str, float], cost: Floats, upper: Floats
    ) -> Iterator[tuple[slice, Block]]:
        design = np.zeros_like(cost)
        design[self.size_columns] = list(sizes.values())
        return self.decomposition.blocks(design, cost, upper)

    def _solve(self, sizes: Mapping[str, float], cost: Floats, upper: Floats) -> solver.Solution:
        settings = self.case.spec.operation
        deadline = time.monotonic() + settings.time_limit
        solver.limit_time(self.highs, deadline)
        x, objective, bound = np.zeros_like(cost), 0.0, 0.0
        x[self.size_columns] = list(sizes.values())
        blocks = list(self._blocks(sizes, cost, upper))
        for done, (place, block) in enumerate(blocks):
            now = time.monotonic()
            until = now + (deadline - now) / min(len(blocks) - done, MOST_SHARES)
            solution = solve_block(self.highs, block, self.bases.get(place.start), settings.gap, until)
            if not solution.found:
                return solution
            x[self.decomposition.columns[place]] = solution.x
            objective, bound = objective + solution.objective, bound + solution.bound
        return solver.Solution("optimal", x, objective, bound)

    def _store_bases(self) -> None:
        units = self.case.units
        halves = {name: unit.size.maximum / 2 for name, unit in units.items() if unit.size.kind == "chosen"}
        cost, _ = self.program.weighted(dispatch_weights(sum(self.case.co2_tax) / 2))
        solver.limit_time(self.highs, np.inf)
        for place, block in self._blocks(
            Design(halves).capacities(self.case), cost, self.program.problem.upper
        ):
            solver.load(self.highs, block.problem.relaxed())
            if solver.run(self.highs) == "optimal":
                self.bases[place.start] = self.highs.getBasis()
