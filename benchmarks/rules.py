"""Times the rules on a year of hours, beside the MILP: `python benchmarks/rules.py`.

Each time is the whole of `Evaluator.evaluate`, in processor seconds, over random designs. The MILP gets
stores that close each day, since it does not solve the year as one problem in any useful time; the rules
are timed both ways.
"""

import time

import numpy as np

import decomp
from decomp.analysis.evaluator import Evaluator
from decomp.slave.design import Design, checked_design

RULES = {
    "polygeneration": ("follow_electric", "follow_thermal", "modified_base_load"),
    "hybrid-village": ("load_following", "cycle_charging"),
}
DESIGNS, MILP_DESIGNS = 40, 2


def designs(case: decomp.Case, strategy: str, count: int) -> list[Design]:
    """Random designs, with every unit built that can be."""
    random, left_out = np.random.default_rng(1), {name for group in case.exclusive for name in group[1:]}
    found = []
    for _ in range(count):
        sizes = {}
        for name, unit in case.units.items():
            if unit.size.kind == "chosen" and name not in left_out:
                size, module = random.uniform(unit.size.minimum, unit.size.maximum), unit.size.module
                sizes[name] = float(np.ceil(size / module) * module) if module else size
        found.append(checked_design(case, sizes, strategy=strategy))
    return found


def milliseconds(case: decomp.Case, strategy: str, count: int) -> list[float]:
    evaluator, times = Evaluator(case), []
    chosen = designs(case, strategy, count)
    for design in [chosen[0], *chosen]:  # the first compiles
        start = time.process_time()
        evaluator.evaluate(design)
        times.append(1000 * (time.process_time() - start))
    return times[1:]


if __name__ == "__main__":
    print("| Case | Strategy | Yearly stores: median, worst ms | Daily stores: median ms | MILP over rule |")
    print("|---|---|---|---|---|")
    for name, rules in RULES.items():
        yearly = decomp.load_case(name)
        daily = yearly.with_changes({f"units.{n}.cycle": "day" for n, u in yearly.units.items() if u.storage})
        optimiser = np.median(milliseconds(daily, "milp", MILP_DESIGNS))
        print(f"| {name} | milp | | {optimiser:,.0f} | |")
        for rule in rules:
            times, by_day = milliseconds(yearly, rule, DESIGNS), np.median(milliseconds(daily, rule, DESIGNS))
            row = f"{np.median(times):.1f}, {max(times):.1f} | {by_day:.1f} | {optimiser / by_day:,.0f}"
            print(f"| {name} | {rule} | {row} |", flush=True)
