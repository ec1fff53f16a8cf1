"""Two workers against one on a search of a minute or more, and the speed-up that this predicts for many.

python benchmarks/workers.py [CASE] [EVALUATIONS]
"""

import math
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import decomp
from cluster import Pool

# A generation of this many designs for each worker keeps the idle time at its end small.
DESIGNS_PER_WORKER = 8
BATCHES_PER_WORKER = 3


class Meter:
    """Adds up the wall time, this process's CPU time, and the batches of all calls of `Pool.map`."""

    def __init__(self):
        self.wall = self.cpu = self.batches = 0

    def __enter__(self):
        self.original = original = Pool.map

        def measured(pool, items, on_progress):
            def count(done):
                self.batches += 1
                on_progress(done)

            wall, cpu = time.perf_counter(), time.process_time()
            results = original(pool, items, count)
            self.wall += time.perf_counter() - wall
            self.cpu += time.process_time() - cpu
            return results

        Pool.map = measured
        return self

    def __exit__(self, *_):
        Pool.map = self.original


def timed(case, evaluations, workers):
    with Meter() as meter:
        start = time.perf_counter()
        run = decomp.optimize(case, evaluations=evaluations, workers=workers)
        return time.perf_counter() - start, meter, run


if __name__ == "__main__":
    case = decomp.load_case(sys.argv[1] if len(sys.argv) > 1 else "hourly-city")
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 1500
    timed(case, 4, 1)  # imports and stream tables
    one, alone, first = timed(case, count, 1)
    two, shared, second = timed(case, count, 2)
    assert first.evaluations.equals(second.evaluations)
    design, master, batch = alone.wall / count, (one - alone.wall) / count, shared.cpu / shared.batches
    print(f"One worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times")
    print(f"A design {design * 1e3:.1f} ms; the master's serial share {master / (design + master):.1%}")
    print(f"The scheduler and the client: {batch * 1e3:.1f} ms a batch")
    for workers in (16, 64, 256):
        population = DESIGNS_PER_WORKER * workers
        evaluating = math.ceil(population / workers) * design + design / 2  # the last designs end unevenly
        generation = population * master + evaluating + BATCHES_PER_WORKER * workers * batch
        speed_up = population * (design + master) / generation
        print(f"Predicted for {workers} workers and a population of {population}: {speed_up:.1f} times")
