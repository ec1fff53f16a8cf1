"""With the design fixed, the program falls into small independent blocks: periods, or days.

A row that holds one operating column becomes a bound. A binary that only chooses between two such
bounds (a minimum load, one way at a time) leaves the matrix, and becomes a switch to branch on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from decomp.case.grid import Floats, Integers
from decomp.slave.program import Flags, Problem, Program


@dataclass(frozen=True, eq=False)
class Switches:
    """Pairs of conditions `factor * x[column] <= limit`, of which one must hold: a row a pair."""

    columns: Integers
    factors: Floats
    limits: Floats


@dataclass(frozen=True, eq=False)
class Block:
    problem: Problem  # without its switches
    switches: Switches


@dataclass(frozen=True, eq=False)
class _Layout:
    matrix: sparse.csc_array
    rows: slice
    columns: slice
    switches: slice


class Decomposition:
    """Splits a program once. `blocks` then fills in each design's bounds and costs."""

    def __init__(self, program: Program) -> None:
        whole = program.problem
        self._whole = whole
        self._design = np.flatnonzero(program.design)
        self._by_design = sparse.csr_array(whole.matrix[:, self._design])
        operating = whole.matrix @ sparse.diags_array((~program.design).astype(float))
        operating.eliminate_zeros()
        operating = sparse.csc_array(operating)
        operating.sort_indices()
        lengths = np.bincount(operating.indices, minlength=operating.shape[0])

        is_switch, switch_rows, switch_factors = _find_switches(program, operating, lengths)
        kept = sparse.csr_array(operating @ sparse.diags_array((~is_switch).astype(float)))
        kept.eliminate_zeros()
        in_switch = np.zeros(len(lengths), dtype=bool)
        in_switch[switch_rows] = True
        self._bounds = np.flatnonzero((lengths == 1) & ~in_switch)
        rows = np.flatnonzero((lengths > 1) & ~in_switch)
        columns = np.flatnonzero(~program.design & ~is_switch)

        # Blocks are the connected parts. Those with nothing to branch on are solved as one.
        links = sparse.csr_array(abs(kept[rows]).T)
        pairs = kept.indices[kept.indptr[switch_rows]].reshape(-1, 2)
        count = operating.shape[1]
        graph = sparse.coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
        _, labels = connected_components(
            sparse.block_array([[graph, links], [links.T, None]]), directed=False
        )
        branching = np.union1d(labels[pairs[:, 0]], labels[columns[whole.integer[columns]]])
        labels = np.where(np.isin(labels, branching), labels, -1)

        by_block = np.argsort(labels[pairs[:, 0]], kind="stable")
        self.columns = columns[np.argsort(labels[columns], kind="stable")]
        self._rows = rows[np.argsort(labels[count:], kind="stable")]
        position = np.zeros(count, dtype=np.int64)
        position[self.columns] = np.arange(len(columns))
        self._bound_columns = position[kept.indices[kept.indptr[self._bounds]]]
        self._bound_factors = kept.data[kept.indptr[self._bounds]]

        # Each side of a switch is turned into `<=`, with the binary at the value that makes it bind.
        self._switch_rows = switch_rows[by_block]
        self._switch_signs = np.where(np.isinf(whole.row_upper[self._switch_rows]), -1.0, 1.0)
        self._switch_shift = np.maximum(switch_factors[by_block] * self._switch_signs, 0.0)
        self._switch_columns = position[pairs[by_block]]
        self._switch_factors = kept.data[kept.indptr[self._switch_rows]] * self._switch_signs

        ordered = sparse.csc_array(kept[self._rows][:, self.columns])
        groups = (np.sort(labels[count:]), labels[self.columns], labels[pairs[by_block, 0]])
        self._layouts = []
        for label in np.unique(groups[1]):
            spans = [slice(*np.searchsorted(group, [label, label + 1])) for group in groups]
            self._layouts.append(_Layout(sparse.csc_array(ordered[spans[0], spans[1]]), *spans))

    def blocks(self, design: Floats, cost: Floats, upper: Floats) -> Iterator[tuple[slice, Block]]:
        """Each block with its place in `columns`. The arguments have a value for each program column."""
        whole = self._whole
        used = self._by_design @ design[self._design]
        row_lower, row_upper = whole.row_lower - used, whole.row_upper - used
        lower, upper, cost = whole.lower[self.columns], upper[self.columns], cost[self.columns]
        ends = np.array([row_lower[self._bounds], row_upper[self._bounds]]) / self._bound_factors
        np.maximum.at(lower, self._bound_columns, ends.min(axis=0))
        np.minimum.at(upper, self._bound_columns, ends.max(axis=0))
        integer = whole.integer[self.columns]
        upper[integer] = np.floor(upper[integer] + 1e-9)
        sides = self._switch_rows
        limits = np.where(self._switch_signs > 0, row_upper[sides], -row_lower[sides]) - self._switch_shift
        row_lower, row_upper = row_lower[self._rows], row_upper[self._rows]
        for layout in self._layouts:
            rows, columns, switches = layout.rows, layout.columns, layout.switches
            problem = Problem(
                layout.matrix,
                row_lower[rows],
                row_upper[rows],
                lower[columns],
                upper[columns],
                integer[columns],
                cost[columns],
            )
            local = self._switch_columns[switches] - columns.start
            yield columns, Block(problem, Switches(local, self._switch_factors[switches], limits[switches]))


def _find_switches(
    program: Program, operating: sparse.csc_array, lengths: Integers
) -> tuple[Flags, Integers, Floats]:
    """The free binaries in just two inequalities, each with one real column, that pull opposite ways."""
    whole = program.problem
    priced = np.any([np.zeros_like(whole.cost), *(factors for factors, _ in program.totals.values())], axis=0)
    binary = whole.integer & (whole.lower == 0) & (whole.upper == 1)
    found = np.flatnonzero(binary & ~priced & (np.diff(operating.indptr) == 2))
    entries = operating.indptr[found][:, None] + np.arange(2)
    rows, factors = operating.indices[entries], operating.data[entries]
    at_most, at_least = np.isinf(whole.row_lower[rows]), np.isinf(whole.row_upper[rows])
    pull = np.sign(factors) * np.where(at_most, 1, -1)
    integers = abs(operating).sign() @ whole.integer.astype(float)
    simple = (lengths[rows] == 2) & (integers[rows] == 1) & (at_most | at_least)
    fits = simple.all(axis=1) & (pull.sum(axis=1) == 0)
    is_switch = np.zeros_like(binary)
    is_switch[found[fits]] = True
    return is_switch, rows[fits].astype(np.int64), factors[fits]


def with_binaries(block: Block) -> Problem:
    """The block as a mixed-integer program, with the least big-M that its own bounds allow."""
    problem, switches = block.problem, block.switches
    count, width = len(switches.columns), len(problem.cost)
    highest = np.where(switches.factors > 0, problem.upper[switches.columns], problem.lower[switches.columns])
    slack = np.maximum(switches.factors * highest - switches.limits, 0.0)
    rows = np.arange(2 * count)
    sides = sparse.coo_array(
        (switches.factors.ravel(), (rows, switches.columns.ravel())), shape=(2 * count, width)
    )
    binaries = sparse.coo_array(((slack * [-1, 1]).ravel(), (rows, rows // 2)), shape=(2 * count, count))
    return replace(
        problem,
        matrix=sparse.block_array([[problem.matrix, None], [sides, binaries]], format="csc"),
        row_lower=np.append(problem.row_lower, np.full(2 * count, -np.inf)),
        row_upper=np.append(problem.row_upper, (switches.limits + slack * [0, 1]).ravel()),
        lower=np.append(problem.lower, np.zeros(count)),
        upper=np.append(problem.upper, np.ones(count)),
        integer=np.append(problem.integer, np.ones(count, dtype=bool)),
        cost=np.append(problem.cost, np.zeros(count)),
    )
