"""A published study, set beside what the engine gives."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from decomp.analysis.result import Result
from decomp.case.faults import Faults
from decomp.errors import InfeasibleError, InputError, as_path, did_you_mean
from decomp.master.search import Location, Progress, check_progress, placement_of
from decomp.studies import reproduction_folder as folder
from decomp.studies import schema
from decomp.studies.exhibits import figure_of, table_of
from decomp.studies.experiments import Findings, run_experiments
from decomp.studies.layout import records
from decomp.studies.measures import Gauge
from decomp.studies.study import Study, load_study, parts_of
from decomp.studies.trials import Pick
from decomp.studies.verdicts import Comparison, Finding, comparisons, finding

log = logging.getLogger("decomp")


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """`comparison` has a row for each published figure, `claims` one for each claim, and `experiments` says
    how each experiment was solved. `tables` and `figures` go by the names that the study gives them.
    """

    study: Study
    comparison: pd.DataFrame
    claims: pd.DataFrame
    experiments: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    figures: Mapping[str, Figure]
    _findings: Findings

    def __repr__(self) -> str:
        counts = f"{len(self.comparison)} figures, {len(self.claims)} claims"
        return f"<Reproduction of {self.study.spec.title!r}: {counts}>"

    def result(self, experiment: str, pick: Pick | None = None, at: object = None) -> Result:
        """An experiment's design; `pick` and `at` are as in `published.toml`."""
        if experiment not in self.study.experiments:
            raise InputError(
                f"There is no experiment {experiment!r}. {did_you_mean(experiment, self.study.experiments)}"
            )
        return self._findings.result(schema.Measure(of=experiment, pick=pick, at=at))

    @property
    def caveats(self) -> list[str]:
        """What a reader must know before the figures."""
        spec = self.study.spec
        loads = (
            "The loads are synthetic, so only trends compare."
            if spec.synthetic
            else "The loads are the published ones."
        )
        quick = "This is the quick version: its searches are cut short, and its verdicts do not count."
        return [text for text in (" ".join(spec.notes.split()), loads, quick * self.study.quick) if text]

    def sections(self) -> Iterator[tuple[str, pd.DataFrame, str]]:
        """Each section's heading, its rows, and their tally."""
        for heading, rows in self.comparison.groupby("section", sort=False):
            counts = ", ".join(
                f"{count} {verdict}" for verdict, count in rows["verdict"].value_counts().items()
            )
            judged = rows[rows["verdict"] != "trend only"]
            met = (judged["verdict"] != "differs").groupby(judged["design"]).all()
            whole = (
                f" Matched or beaten in every figure: {met.sum()} of {len(met)}."
                if 1 < len(met) < len(judged)
                else ""
            )
            yield str(heading) or "Published figures", rows, f"Figures: {counts}.{whole}"

    def to_dict(self) -> dict[str, Any]:
        """Everything but the figures, as plain data. What does not exist is None."""
        spec = self.study.spec
        return {
            "title": spec.title,
            "source": spec.source,
            "notes": spec.notes,
            "synthetic": spec.synthetic,
            "quick": self.study.quick,
            **{name: records(getattr(self, name)) for name in ("comparison", "claims", "experiments")},
            "tables": {name: records(table) for name, table in self.tables.items()},
            "figures": list(self.figures),
        }


def reproduce(
    study: Location,
    *,
    out: Location | None = None,
    quick: bool = False,
    workers: int | None = None,
    scheduler: Location | None = None,
    queue: Location | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Run a study's experiments, and compare them with its published figures and claims.

    Args:
        study: A bundled study's name, a `published.toml`, or the folder that holds one.
        out: The folder for the tables, the figures and `report.md`. It may hold an earlier one.
        quick: Run the small version.

    The other arguments are those of `optimize`.
    """
    check_progress(progress)
    path = None if out is None else as_path("out", out)
    loaded, placement = load_study(study, quick=quick), placement_of(workers, scheduler, queue, client)
    with nullcontext() if path is None else folder.claimed(path, loaded):
        found = _judged(run_experiments(loaded, placement, progress))
        if path is not None:
            folder.write(path, found)
    return found


def _judged(findings: Findings) -> Reproduction:
    study = findings.study
    gauge, faults = Gauge(study.spec.quantities, findings.points), Faults(study.label)
    rows: list[Comparison] = []
    claims, tables, figures = [], {}, {}
    for key, part in parts_of(study.spec):
        if not study.covers(part):
            continue
        with faults.at(key):
            if isinstance(part, schema.Row):
                rows += comparisons(study, gauge, part)
            elif isinstance(part, schema.Claim):
                claims.append(finding(gauge, part))
            elif isinstance(part, schema.Table):
                tables[part.name] = table_of(findings, gauge, part)
            elif isinstance(part, schema.Figure):
                try:
                    figures[part.name] = figure_of(findings, gauge, part)
                except InfeasibleError as error:
                    log.warning(f"The figure {part.name} is left out: {error}")
    faults.raise_any()
    return Reproduction(
        study,
        pd.DataFrame(rows, columns=list(Comparison._fields)),
        pd.DataFrame(claims, columns=list(Finding._fields)),
        findings.summary(),
        tables,
        figures,
        findings,
    )
