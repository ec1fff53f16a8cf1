"""Full-year sizing in decomp, PyPSA and oemof-solph, with the same HiGHS on one core.

    pip install ".[peers]"
    python benchmarks/peers.py [CASE] [PEER_PYTHON]

CASE has hourly steps, one demand, converters between carriers, and stores; it is eight-units.toml unless
given. Each tool runs in a process of its own, the peers under PEER_PYTHON if that is given. The time is from
the data in memory to the optimum, model building included and imports not.
"""

import json
import logging
import os
import resource
import subprocess
import sys
import time
from pathlib import Path


def problem_of(path):
    """The case as plain data."""
    import decomp

    case = decomp.load_case(path)
    (demand,) = case.demands.values()
    units = {}
    for name, unit in case.units.items():
        modes, cost = case.modes()[name], unit.cost
        units[name] = {
            "flows": {carrier: flow[0] for carrier, flow in modes[-1].flows.items()},
            "largest": unit.size.maximum,
            "per_size": cost.per_size_year + cost.per_size * cost.yearly_share,
            "per_output": cost.per_output[0],
            "per_input": cost.per_input[0],
            "store": unit.storage and vars(unit.storage),
        }
    carriers = {
        name: {
            "buy": carrier.buy and carrier.buy.price.tolist(),
            "sell": carrier.sell.price.tolist() if carrier.sell else [0.0] * case.grid.steps * carrier.spill,
        }
        for name, carrier in case.carriers.items()
    }
    return {
        "path": path,
        "load": demand.load.tolist(),
        "carrier": demand.carrier,
        "carriers": carriers,
        "units": units,
    }


def in_decomp(problem):
    import pyomo.environ  # noqa: F401

    import decomp

    case, optimize = decomp.load_case(problem["path"]), decomp.optimize
    yield
    yield optimize(case, method="exact", workers=1).front["total_cost"].item()


def in_pypsa(problem):
    import pandas as pd
    import pypsa

    yield
    network = pypsa.Network()
    network.set_snapshots(range(len(problem["load"])))
    unlimited = 1e4
    for name, carrier in problem["carriers"].items():
        network.add("Bus", name)
        for way, (low, high) in {"buy": (0, 1), "sell": (-1, 0)}.items():
            if carrier[way]:
                limits = {"p_nom": unlimited, "p_min_pu": low, "p_max_pu": high}
                network.add(
                    "Generator", f"{way} {name}", bus=name, marginal_cost=pd.Series(carrier[way]), **limits
                )
    network.add("Load", "demand", bus=problem["carrier"], p_set=pd.Series(problem["load"]))
    rates = {}
    for name, unit in problem["units"].items():
        if store := unit["store"]:
            (carrier,) = unit["flows"]
            network.add("Bus", name)
            size = {"e_nom_extendable": True, "e_nom_max": unit["largest"], "capital_cost": unit["per_size"]}
            network.add("Store", name, bus=name, e_cyclic=True, standing_loss=store["loss_per_hour"], **size)
            out = store["discharge_efficiency"]
            for link, ends, efficiency, cost, rate in (
                (f"charge {name}", (carrier, name), store["charge_efficiency"], unit["per_input"], 1),
                (f"discharge {name}", (name, carrier), out, unit["per_output"] * out, 1 / out),
            ):
                buses = {"bus0": ends[0], "bus1": ends[1]}
                network.add(
                    "Link", link, efficiency=efficiency, marginal_cost=cost, p_nom_extendable=True, **buses
                )
                rates[link] = (name, rate / store["hours_to_fill"])
        else:
            # A link is sized by its input.
            (fuel, taken), *outputs = sorted(unit["flows"].items(), key=lambda flow: flow[1])
            ports = {"bus0": fuel}
            for port, (carrier, flow) in enumerate(outputs, 1):
                ports |= {f"bus{port}": carrier, f"efficiency{port if port > 1 else ''}": flow / -taken}
            costs = {"capital_cost": unit["per_size"] / -taken, "marginal_cost": unit["per_output"] / -taken}
            network.add(
                "Link", name, p_nom_extendable=True, p_nom_max=-taken * unit["largest"], **ports, **costs
            )

    def tie_rates(network, _):
        model = network.model
        for link, (store, rate) in rates.items():
            power, energy = (
                model["Link-p_nom"].sel(name=link, drop=True),
                model["Store-e_nom"].sel(name=store, drop=True),
            )
            model.add_constraints(power - rate * energy == 0, name=f"rate of {link}")

    options = {"threads": 1, "output_flag": False}
    network.optimize(
        solver_name="highs", io_api="direct", solver_options=options, extra_functionality=tie_rates
    )
    yield network.objective


def in_oemof(problem):
    import pandas as pd
    from oemof import solph
    from oemof.solph.components import Converter, GenericStorage, Sink, Source

    yield
    hours = pd.date_range("2019-01-01", periods=len(problem["load"]), freq="h")
    system = solph.EnergySystem(timeindex=hours, infer_last_interval=True)
    buses = {name: solph.Bus(label=name) for name in problem["carriers"]}
    system.add(*buses.values())
    for name, carrier in problem["carriers"].items():
        if carrier["buy"]:
            system.add(
                Source(label=f"buy {name}", outputs={buses[name]: solph.Flow(variable_costs=carrier["buy"])})
            )
        if carrier["sell"]:
            flow = solph.Flow(variable_costs=[-price for price in carrier["sell"]])
            system.add(Sink(label=f"sell {name}", inputs={buses[name]: flow}))
    load = solph.Flow(nominal_capacity=1, fix=problem["load"])
    system.add(Sink(label="demand", inputs={buses[problem["carrier"]]: load}))
    for name, unit in problem["units"].items():
        size = solph.Investment(ep_costs=unit["per_size"], maximum=unit["largest"])
        flows = {buses[carrier]: flow for carrier, flow in unit["flows"].items()}
        if store := unit["store"]:
            (bus,) = flows
            component = GenericStorage(
                label=name,
                nominal_capacity=size,
                inputs={
                    bus: solph.Flow(variable_costs=unit["per_input"], nominal_capacity=solph.Investment())
                },
                outputs={
                    bus: solph.Flow(variable_costs=unit["per_output"], nominal_capacity=solph.Investment())
                },
                invest_relation_input_capacity=1 / store["hours_to_fill"],
                invest_relation_output_capacity=1 / store["hours_to_fill"],
                inflow_conversion_factor=store["charge_efficiency"],
                outflow_conversion_factor=store["discharge_efficiency"],
                loss_rate=store["loss_per_hour"],
            )
        else:
            sized = solph.Flow(nominal_capacity=size, variable_costs=unit["per_output"])
            component = Converter(
                label=name,
                inputs={bus: solph.Flow() for bus, flow in flows.items() if flow < 0},
                outputs={
                    bus: sized if flow == 1 else solph.Flow() for bus, flow in flows.items() if flow > 0
                },
                conversion_factors={bus: abs(flow) for bus, flow in flows.items()},
            )
        system.add(component)
    model = solph.Model(system)
    model.solve(solver="highs", cmdline_options={"threads": 1})
    yield model.objective()


TOOLS = {"decomp": in_decomp, "PyPSA": in_pypsa, "oemof-solph": in_oemof}


def measure(tool):
    """Each tool is a generator that yields once after its imports, and then its optimum."""
    logging.disable(logging.WARNING)
    steps = TOOLS[tool](json.load(sys.stdin))
    next(steps)
    start = time.perf_counter()
    cost = next(steps)
    seconds = time.perf_counter() - start
    print(json.dumps([cost, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))


def compare(case, peer_python):
    problem, results = json.dumps(problem_of(case)), {}
    for tool in TOOLS:
        command = [sys.executable if tool == "decomp" else peer_python, __file__, tool]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
        done = subprocess.run(
            command, input=problem, stdout=subprocess.PIPE, text=True, env=environment, check=True
        )
        cost, seconds, memory = results[tool] = json.loads(done.stdout.splitlines()[-1])
        ratio = seconds / results["decomp"][1]
        print(
            f"{tool}: cost {cost:,.2f}, {seconds:.1f} s ({ratio:.1f} times decomp's), {memory:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    arguments = sys.argv[1:]
    if arguments and arguments[0] in TOOLS:
        measure(arguments[0])
    else:
        case = arguments[0] if arguments else str(Path(__file__).with_name("eight-units.toml"))
        compare(case, arguments[1] if len(arguments) > 1 else sys.executable)
