"""From claims to a report."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from tailstat.claims.columns import as_frame, columns_named
from tailstat.claims.policy_terms import Term
from tailstat.core import checks
from tailstat.core.errors import InputError, respelled
from tailstat.core.text import counted
from tailstat.report.answer import answer_section, risk_section
from tailstat.report.blocks import Section
from tailstat.report.document import Report
from tailstat.report.evidence import fit_section
from tailstat.report.failures import attempt, quietly
from tailstat.report.layers import as_layers, layers_section
from tailstat.report.settings import settings_section
from tailstat.report.source import is_parquet_folder, read_source, source_name
from tailstat.report.study import Study
from tailstat.report.words import WORDS

# The title that a section has when it cannot be fitted. Each key but the first is a module too.
_TITLES = {
    "layers": "Layer costs",
    "segments": "Segments",
    "quantile": "The tail of each risk",
    "drivers": "What makes the tail heavy",
    "dose": "Dose-response",
    "ranking": "Which tail fits best",
}
# A fit's remedies name its masks; a report takes the policy terms themselves.
_OWN_ARGUMENTS = {"censored": "limit", "truncation": "deductible"}


def build_report(
    data: Any,
    loss: str | None = None,
    *,
    threshold: str | float = "auto",
    levels: Any = None,
    confidence: float = 0.9,
    limit: Term = None,
    deductible: Term = None,
    net: bool = False,
    side: str = "upper",
    missing: str = "raise",
    gates: str = "refuse",
    layers: Any = None,
    claims_per_year: float | None = None,
    by: str | None = None,
    features: str | Sequence[str] | None = None,
    treatment: str | None = None,
    title: str | None = None,
    brief: bool = False,
    read_options: Mapping[str, Any] | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
) -> Report:
    """Fit the tail of some claims and gather the answer, the verdict and the evidence.

    `build_report("claims.csv", "Amount").save("report.html")` does what `tailstat report` does.
    A refused fit is a report like any other, and a section that cannot be fitted says why.

    Args:
        data: A table, a vector of losses, a file, a folder of Parquet files, or one of the names
            "fremtpl2", "usautobi", "danish" and "portfolio".
        loss: The column of losses. It may be left out if only one column holds numbers.
        threshold, side, missing, gates, random_state, n_jobs: As in `fit_tail`.
        levels, confidence: The levels of the risk table and the coverage of all intervals. The most
            extreme level is the answer.
        limit, deductible: A column or one amount. A loss at its limit is censored, and losses below
            their deductible are taken to be unreported. An empty cell means that there is none.
        net: Whether losses and limits are payments after the deductible, which is then added back.
        layers: Pairs of attachment and limit. By default, round amounts that span the observed
            tail.
        claims_per_year: Claims reported in a year. It adds annual layer costs and the 200-year
            claim.
        by: A column of segments to fit and compare.
        features: Columns that describe a policy. They add a tail for each policy, and its drivers.
        treatment: A column with a continuous dose. It adds the dose-response, adjusted for
            `features`.
        title: The heading of the page.
        brief: Whether to leave out the default layers and the ranking, as `tailstat fit` does.
        read_options: Arguments for `read_table`, such as `{"sheet": "Claims"}`.
    """
    tower = None if layers is None else as_layers(layers)
    if claims_per_year is not None:
        claims_per_year = checks.as_number(claims_per_year, "claims_per_year", above=0)
    features = (
        [features] if isinstance(features, str) else [] if features is None else list(features)
    )
    terms = [term for term in (limit, deductible) if isinstance(term, str)]
    others = [name for name in (by, treatment, *features) if name is not None]
    if (
        is_parquet_folder(data)
        and not (others or read_options or net)
        and limit is deductible is None
    ):
        source = source_name(data)  # only the losses are needed, so the rows can stay on disk
    else:
        if isinstance(data, str | os.PathLike):
            amounts = [name for name in (loss, *terms, treatment) if name is not None]
            columns = None if loss is None else [*amounts, *others]
            data = read_source(data, amounts=amounts, columns=columns, options=read_options or {})
        data = as_frame(data, loss)
        source, loss = data.attrs.get("source"), loss or data.attrs.get("loss")
        by, treatment = (name and columns_named(name, data)[0] for name in (by, treatment))
        features = columns_named(features, data)

    fit_all = partial(
        Study.of,
        data,
        loss,
        threshold=threshold,
        levels=levels,
        confidence=confidence,
        limit=limit,
        deductible=deductible,
        net=net,
        side=side,
        missing=missing,
        gates=gates,
        random_state=random_state,
        n_jobs=n_jobs,
    )
    study, doubts = quietly(fit_all, "Fitting the tail")
    if study.loss in (by, treatment, *features):
        raise InputError(f"{study.loss!r} is the column of losses, so it cannot also explain them.")
    study = replace(study, notes=(*study.notes, *doubts))
    opening, _ = quietly(partial(_opening, study, claims_per_year), "Computing the risk table")
    priced = not brief or tower is not None or claims_per_year is not None
    extras = {
        "segments": [by] if by else None,
        "quantile": [features] if features else None,
        "drivers": [features] if features else None,
        "dose": [treatment, [f for f in features if f != treatment]] if treatment else None,
        "ranking": None if brief or study.streamed or side == "lower" else [],
    }
    chosen = {
        "Limit": limit,
        "Deductible": deductible,
        "Amounts": "payments after the deductible, which was added back" if net else None,
        "Claims a year": claims_per_year,
        "Segments": by,
        "Features": ", ".join(features) or None,
        "Treatment": treatment,
        **{f"Reading: {name}": value for name, value in (read_options or {}).items()},
    }
    sections = [
        *opening,
        *[
            attempt(
                "layers", _TITLES["layers"], partial(layers_section, study, tower, claims_per_year)
            )
        ]
        * priced,
        replace(fit_section(study), key="fit"),
        *(
            attempt(key, _TITLES[key], partial(_method_section, key, study, *arguments))
            for key, arguments in extras.items()
            if arguments is not None
        ),
        replace(settings_section(study, source, chosen), key="settings", printed="never"),
    ]
    count = counted(study.fit.n, WORDS[side].claim)
    subtitle = f"{count} from {source}" if source else count
    heading = title or f"{'Tail' if side == 'upper' else 'Lower tail'} of {study.loss}"
    return Report(str(heading), subtitle, study, tuple(sections)).reworded(
        partial(respelled, spell=lambda name, value: f"{_OWN_ARGUMENTS.get(name, name)}={value}")
    )


def _opening(study: Study, claims_per_year: float | None) -> list[Section]:
    risks = study.fit.risk_table(list(study.levels), study.confidence)
    return [
        replace(answer_section(study, risks, claims_per_year), key="answer", printed="always"),
        replace(risk_section(study, risks), key="risk", printed="always"),
    ]


def _method_section(key: str, study: Study, *arguments: Any) -> Section:
    section = getattr(import_module(f"tailstat.report.{key}"), f"{key}_section")(study, *arguments)
    return replace(section, printed="never") if key == "ranking" else section
