"""From claims to a report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from tailstat.claims.columns import columns_named
from tailstat.claims.policy_terms import Term
from tailstat.core import checks
from tailstat.core.errors import InputError, respelled
from tailstat.core.layers import as_layer_bounds
from tailstat.report.blocks import Section
from tailstat.report.data import data_section, findings
from tailstat.report.failures import attempt, quietly
from tailstat.report.source import claims_from, is_parquet_folder, source_name
from tailstat.report.tail.answer import answer_section
from tailstat.report.tail.evidence import fit_section
from tailstat.report.tail.report import Report
from tailstat.report.tail.risk import risk_section
from tailstat.report.tail.settings import settings_section
from tailstat.report.tail.study import Study

# Each key is a module with a function `<key>_section`. The title serves if that cannot be fitted.
_TITLES = {
    "layers": "Layer costs",
    "factors": "Increased limit factors",
    "segments": "Segments",
    "dose": "Dose-response",
    "quantile": "The tail of each risk",
    "relativities": "Relativities",
    "capping": "Capping points",
    "drivers": "What makes the tail heavy",
    "ranking": "Which tail fits best",
}
# Sections that fit the rows afresh, and so would not inherit the audit's refusal.
_REFITTED = ("segments", "dose", "quantile", "drivers")
# A fit's remedies name its own arguments; a report takes the policy terms themselves.
_OWN_ARGUMENTS = {"censored": "limit", "truncation": "deductible"}


def build_report(
    data: Any,
    loss: Any = None,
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
    date: str | None = None,
    exposure: str | None = None,
    limit_factors: Any = None,
    claim_id: str | None = None,
    combine: str | None = None,
    valued: str | None = None,
    event: str | None = None,
    currency: str | None = None,
    exchange_rates: Any = None,
    unit: str | None = None,
    negate: bool = False,
    drop: str | Sequence[str] = (),
    accept: str | Sequence[str] = (),
    caps: Any = None,
) -> Report:
    """Fit the tail of some claims and gather the answer, the verdict and the evidence.

    `build_report("claims.csv", "Amount").save("report.html")` does what `tailstat report` does.
    A refused fit is a report like any other, and a section that cannot be fitted says why.

    Args:
        data: A table, a vector of losses, a file, a folder of Parquet files, or one of the names
            "fremtpl2", "usautobi", "danish" and "portfolio".
        loss: The column of losses, or several to add. Needed if more than one holds numbers.
        threshold, side, missing, gates, random_state, n_jobs: As in `fit_tail`.
        levels, confidence: The levels of the risk table and the coverage of all intervals. The most
            extreme level that the data reach is the answer.
        limit, deductible: A column or one amount. A loss at its limit is censored, and losses below
            their deductible are taken to be unreported. An empty cell means that there is none.
        net: Whether losses and limits are payments after the deductible, which is then added back.
        layers: `Layer` objects or their text. By default, round amounts that span the observed
            tail.
        claims_per_year: Claims reported in a year. It adds annual layer costs and return periods.
        by: A column of segments to fit and compare.
        features: Columns that describe a policy. They add a tail for each policy, its relativities
            for the `layers`, capping points, and the drivers of the tail.
        treatment: A column with a continuous dose. It adds the dose-response, adjusted for
            `features`.
        title: The heading of the page.
        brief: Whether to leave out the default layers and the ranking, as `tailstat fit` does.
        read_options: Arguments for `read_table`, such as `{"sheet": "Claims"}`.
        date: A column of dates or years. It adds a test for drift, and gives `claims_per_year`.
        exposure: A column with each policy's exposure, which acts on its chance of a loss.
        limit_factors: Limits at which to give increased limit factors. The first is the basic one.
        caps: The capping points to show. By default, round amounts if there are `features`.
        claim_id, combine, valued, event, currency, exchange_rates, unit, negate, drop, accept: As
            in `read_claims`.
    """
    tower = None if layers is None else as_layer_bounds(layers)
    limits = None if limit_factors is None else checks.as_vector(limit_factors, "limit_factors")
    features = (
        [features] if isinstance(features, str) else list(() if features is None else features)
    )
    named = {"claim_id": claim_id, "combine": combine, "valued": valued, "event": event}
    named |= {"currency": currency, "unit": unit}
    settled = {"exchange_rates": exchange_rates, "negate": negate, "drop": drop, "accept": accept}
    reading = {**(read_options or {}), **{k: v for k, v in (named | settled).items() if v}}
    others = [name for name in (by, treatment, exposure, *features) if name is not None]
    terms: dict[str, Any] = {"limit": limit, "deductible": deductible, "date": date}
    if is_parquet_folder(data) and not (others or reading or any(terms.values()) or net):
        source = source_name(data)  # only the losses are needed, so the rows can stay on disk
    else:
        numbers = {"amounts": [name for name in (treatment, exposure) if name is not None]}
        data = claims_from(data, loss, columns=others, **terms, **numbers | reading)
        source, loss = data.attrs.get("source"), data.attrs["loss"]
        by, treatment, date = (n and columns_named(n, data)[0] for n in (by, treatment, date))
        features = columns_named(features, data)
        if loss in (by, treatment, *features):
            raise InputError(f"{loss!r} is the column of losses, so it cannot also explain them.")

    fit_all = partial(
        Study.of,
        data,
        loss,
        **terms,
        threshold=threshold,
        levels=levels,
        confidence=confidence,
        net=net,
        side=side,
        missing=missing,
        gates=gates,
        random_state=random_state,
        n_jobs=n_jobs,
        exposure=exposure,
        claims_per_year=claims_per_year,
        explained=bool(features or treatment),
    )
    study, doubts = quietly(fit_all, "Fitting the tail")
    study = replace(study, notes=(*study.notes, *doubts))
    wanted: dict[str, Any] = {
        "layers": tower is not None and [tower],
        "factors": limits is not None and [limits],
        "segments": by and [by],
        "dose": treatment and [treatment, [name for name in features if name != treatment]],
        "quantile": features and [features],
    }
    found = {
        key: _section(key, study, *arguments) for key, arguments in wanted.items() if arguments
    }
    risks, segments = (
        found[key].model if key in found else None for key in ("quantile", "segments")
    )
    wanted = {
        "relativities": risks is not None and [features, tower, risks],
        "capping": (caps is not None or (risks is not None and side == "upper"))
        and [features, caps, risks],
        "drivers": features and [features, segments, by],
    }
    found |= {
        key: _section(key, study, *arguments) for key, arguments in wanted.items() if arguments
    }
    further = list(found.values())
    sections, _ = quietly(
        lambda: [answer_section(study, further), risk_section(study)], "Computing the risk table"
    )
    if tower is None and (claims_per_year is not None or not brief):
        further.append(_section("layers", study, None))
    sections += [*further, attempt("fit", "The fitted tail", partial(fit_section, study))]
    if not (brief or study.streamed or side == "lower" or findings(study.audit)):
        sections.append(replace(_section("ranking", study), printed="never"))
    if study.audit is not None:
        describe = partial(data_section, data, study.loss, study.audit, date, side)
        sections.append(attempt("data", "The data", describe))
    chosen = {
        "Limit": limit,
        "Deductible": deductible,
        "Amounts": "payments after the deductible, which was added back" if net else None,
        "Dates": date,
        "Exposure": exposure,
        "Segments": by,
        "Features": features or None,
        "Treatment": treatment,
        **{f"Reading: {name.replace('_', ' ')}": value for name, value in reading.items()},
    }
    sections.append(settings_section(study, source, chosen))
    subtitle = study.words.counted(study.fit.n) + f" from {source}" * bool(source)
    subtitle += f". Amounts: {study.unit}" * bool(study.unit)
    heading = title or f"{'Tail' if side == 'upper' else 'Lower tail'} of {study.loss}"
    return Report(str(heading), subtitle, study, tuple(sections), study.unit).reworded(
        partial(respelled, spell=lambda name, value: f"{_OWN_ARGUMENTS.get(name, name)}={value}")
    )


def _section(key: str, study: Study, *arguments: Any) -> Section:
    def build() -> Section:
        if key in _REFITTED and findings(study.audit) and study.gates == "refuse":
            raise InputError("the findings about the data, above the answer, are not settled.")
        module = import_module(f"tailstat.report.tail.{key}")
        return getattr(module, f"{key}_section")(study, *arguments)

    return attempt(key, _TITLES[key], build)
