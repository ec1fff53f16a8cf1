"""A plant as an energy hub: its dispatch factors, and the matrix that turns its inputs into its outputs.

Both are ratios of the dispatch's flows. In each step a balance mixes what it is given, and every taker gets
the same mix; a unit passes the mix of what it takes on to all that it gives.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from decomp.analysis.result import Result
from decomp.case.case import Case
from decomp.case.grid import Floats
from decomp.errors import InputError, did_you_mean
from decomp.report.balances import Balance, Party, balances_of


def hours_during(case: Case, during: str | None) -> Floats:
    """The hours that each step counts for: in a year, or in one sample day, period or step."""
    grid = case.grid
    if during is None:
        return grid.yearly_hours
    spans = {label: range(at, at + 1) for at, label in enumerate(grid.labels)}
    spans = dict(zip(grid.cycle_names, grid.cycles, strict=True)) | spans
    if during not in spans:
        raise InputError(f"there is no day or period {during!r}. {did_you_mean(during, spans)}")
    return np.where(np.isin(np.arange(grid.steps), spans[during]), grid.hours, 0.0)


def dispatch_factors(result: Result, during: str | None = None) -> pd.DataFrame:
    """The share of each balance (a row) that goes to each taker (a column). Every row adds up to 1."""
    hours, taken = hours_during(result.case, during), {}
    for balance in balances_of(result):
        row: dict[str, float] = {}
        for party, flow in balance.flows.items():
            if energy := float(np.maximum(-flow, 0.0) @ hours):
                name = party.name if party.kind == "unit" else party.kind
                row[name] = row.get(name, 0.0) + energy
        if row:
            taken[balance.name] = {name: energy / sum(row.values()) for name, energy in row.items()}
    return pd.DataFrame.from_dict(taken, orient="index").fillna(0.0).rename_axis("balance")


def efficiency_matrix(result: Result, during: str | None = None) -> pd.DataFrame:
    """The matrix by which the inputs (columns) give the outputs (rows): `outputs = matrix @ inputs`.

    An output is what the demands and sales take of a balance. An input is a carrier that is bought, or
    whatever gives without taking in that step: a panel, a store that discharges, a process.
    """
    hours, balances = hours_during(result.case, during), balances_of(result)
    given, taken, inputs, outputs = _network(balances, len(hours))
    supply = given.sum(axis=1) + inputs.to_numpy().reshape(len(hours), len(balances), -1).sum(axis=2)
    intake = taken.sum(axis=2, keepdims=True)
    # mix[step, balance, input], from: supply * mix = inputs + given.T @ (taken / intake) @ mix
    passed = given.transpose(0, 2, 1) @ np.divide(taken, intake, out=np.zeros_like(taken), where=intake > 0)
    system = np.where(supply > 0, supply, 1.0)[:, :, None] * np.eye(len(balances)) - passed
    sources = inputs.to_numpy().reshape(len(hours), len(balances), -1)
    mix = np.linalg.pinv(system) @ sources
    used = np.einsum("s,sbi->i", hours, sources)
    delivered = np.einsum("s,sb,sbi->bi", hours, outputs, mix)
    names = pd.Index([balance.name for balance in balances], name="output")
    matrix = pd.DataFrame(delivered, names, inputs.columns.unique(level=1)).loc[hours @ outputs > 0, used > 0]
    return pd.DataFrame(matrix / used[used > 0])


def _network(balances: list[Balance], steps: int) -> tuple[Floats, Floats, pd.DataFrame, Floats]:
    """What converters give and take [step, converter, balance]; inputs by balance and name; and outputs."""
    converters: dict[Hashable, Floats] = {}
    inputs: dict[tuple[int, str], Floats] = {}
    outputs = np.zeros((steps, len(balances)))
    for at, balance in enumerate(balances):
        for party, flow in balance.flows.items():
            if party.kind in ("unit", "downgrade"):
                node = party if party.kind == "unit" else frozenset((balance.name, party.name))
                converters.setdefault(node, np.zeros_like(outputs))[:, at] = flow
                continue
            place = (at, "unmet" if party.kind == "unmet" else party.name)
            inputs[place] = inputs.get(place, 0.0) + np.maximum(flow, 0.0)
            outputs[:, at] += np.maximum(-flow, 0.0) * (party.kind != "spill")
    flows = np.array(list(converters.values())).reshape(-1, *outputs.shape).transpose(1, 0, 2)
    given, taken = np.maximum(flows, 0.0), np.maximum(-flows, 0.0)
    unfed = given * (taken.sum(axis=2, keepdims=True) == 0)
    for position, converter in enumerate(converters):
        for at in range(len(balances)) if isinstance(converter, Party) else ():
            place = (at, converter.name)  # type: ignore[attr-defined]
            inputs[place] = inputs.get(place, 0.0) + unfed[:, position, at]
    every = pd.MultiIndex.from_product(
        [range(len(balances)), list(dict.fromkeys(name for _, name in inputs))]
    )
    return given - unfed, taken, pd.DataFrame(inputs).reindex(columns=every, fill_value=0.0), outputs
