"""The exact method on a published multi-objective knapsack, against its whole front.

    python -m benchmarks.knapsack FOLDER

FOLDER holds profits.csv, weights.csv, capacities.csv and pareto.csv, as for 2kp50 or 3kp40 of Mavrotas and
Florios.
"""

import sys
from pathlib import Path

import decomp
from tests.knapsack import profits_of, published

if __name__ == "__main__":
    case, front = published(Path(sys.argv[1]))
    run = decomp.optimize(case)
    found = profits_of(run)
    print(f"{len(found & front)} of the {len(front)} published points, and {len(found - front)} others")
    print(f"{run.info['evaluations']} problems in {run.info['search_seconds']:.0f} s")
