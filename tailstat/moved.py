"""Where released modules and names are today. Users' programs and pickles hold the old places.

A module that is gone is served from here. One that remains but has lost a name ends in
`__getattr__ = old_names(__name__)`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "causal.body": "causal.observed",
    "causal.bulk": "causal.centre_spread",
    "causal.model": "causal.dose_model",
    "evt.clusters": "evt.classical.clusters",
    "evt.comparison": "evt.classical.comparison",
    "evt.composite": "evt.threshold.composite",
    "evt.digest": "evt.tail.digest",
    "evt.exceedances": "evt.classical.exceedances",
    "evt.fit": "evt.classical.maximum_likelihood",
    "evt.fit_diagnostics": "evt.classical.diagnostics",
    "evt.formula": "evt.classical.formula",
    "evt.gather": "evt.tail.gather",
    "evt.gev_fit": "evt.classical.gev_fit",
    "evt.gev_solver": "evt.classical.gev_solver",
    "evt.gpd_fit": "evt.classical.gpd_fit",
    "evt.gpd_solver": "evt.peaks.gpd_solver",
    "evt.index": "evt.index.index_fit",
    "evt.index_estimators": "evt.index.estimators",
    "evt.index_paths": "evt.index.paths",
    "evt.index_scores": "evt.index.best_score",
    "evt.likelihood": "evt.classical.likelihood",
    "evt.misfit": "evt.peaks.misfit",
    "evt.model": "evt.classical.parameters",
    "evt.newton": "core.newton",
    "evt.pareto_scores": "evt.index.pareto_scores",
    "evt.periods": "claims.periods",
    "evt.point_process": "evt.classical.point_process",
    "evt.pricing": "pricing.aggregate.per_claim",
    "evt.profile": "evt.classical.profile",
    "evt.rates": "evt.classical.rates",
    "evt.sample": "evt.peaks.sample",
    "evt.segments": "evt.tail.segments",
    "evt.tail_checks": "evt.peaks.tail_checks",
    "evt.tail_diagnostics": "evt.tail.diagnostics",
    "evt.tail_draws": "evt.peaks.tail_draws",
    "evt.tail_fit": "evt.tail.tail_fit",
    "evt.threshold": "evt.threshold.selection",
    "evt.threshold_auto": "evt.threshold.auto",
    "evt.threshold_eqd": "evt.threshold.eqd",
    "evt.threshold_forwardstop": "evt.threshold.forwardstop",
    "evt.threshold_path": "evt.peaks.threshold_path",
    "io.amounts": "io.cells.amounts",
    "io.clean": "io.read.clean",
    "io.columns": "io.cells.columns",
    "io.dates": "io.cells.dates",
    "io.decoding": "io.read.decoding",
    "io.delimited": "io.read.delimited",
    "io.formats": "io.read.formats",
    "io.grid": "io.cells.grid",
    "io.layout": "io.cells.layout",
    "io.notes": "io.read.notes",
    "io.parquet": "io.read.parquet",
    "io.r_columns": "io.read.r_columns",
    "io.r_files": "io.read.r_files",
    "io.store": "io.store.archive",
    "io.store_decode": "io.store.decode",
    "io.store_encode": "io.store.encode",
    "io.store_trees": "io.store.trees",
    "io.table": "io.read.table",
    "io.totals": "io.cells.totals",
    "io.workbook": "io.read.workbook",
    "pricing.annual": "pricing.aggregate.annual",
    "pricing.by_year": "pricing.inputs.yearly",
    "pricing.counts": "pricing.experience.counts",
    "pricing.curve": "pricing.aggregate.curve",
    "pricing.estimation": "pricing.experience.estimation",
    "pricing.experience": "pricing.experience.trials",
    "pricing.exposure": "pricing.aggregate.risks",
    "pricing.late": "pricing.experience.late",
    "pricing.layer": "pricing.contracts.layer",
    "pricing.listing": "pricing.experience.listing",
    "pricing.listing_fit": "pricing.experience.listing_fit",
    "pricing.payout": "pricing.contracts.payout",
    "pricing.per_claim": "pricing.aggregate.per_claim",
    "pricing.prices": "pricing.aggregate.prices",
    "pricing.reading": "pricing.experience.reading",
    "pricing.scenarios": "pricing.aggregate.scenarios",
    "pricing.severity": "pricing.aggregate.severity",
    "pricing.sizes": "pricing.experience.sizes",
    "pricing.totals": "pricing.aggregate.totals",
    "pricing.transform": "pricing.aggregate.transform",
    "pricing.treaty": "pricing.aggregate.account",
    "quantile.balance": "quantile.verdict.balance",
    "quantile.bridge": "quantile.pareto.bridge",
    "quantile.bulk": "quantile.body.row_quantiles",
    "quantile.claim_laws": "quantile.pareto.claim_laws",
    "quantile.completion": "quantile.body.completion",
    "quantile.effects": "quantile.learners.effects",
    "quantile.folds": "quantile.learners.folds",
    "quantile.gates": "quantile.verdict.gates",
    "quantile.grid": "quantile.body.grid",
    "quantile.large_claims": "quantile.pareto.large_claims",
    "quantile.losses": "quantile.learners.losses",
    "quantile.missed": "quantile.intervals.missed",
    "quantile.random_effects": "quantile.learners.random_effects",
    "quantile.rating_terms": "quantile.learners.rating_terms",
    "quantile.response": "quantile.learners.response",
    "quantile.row_quantiles": "quantile.body.row_quantiles",
    "quantile.standard": "quantile.body.standard",
    "quantile.surface": "quantile.model.surface",
    "quantile.surface_fit": "quantile.model.surface_fit",
    "quantile.terms": "quantile.learners.rating_terms",
    "quantile.trees": "quantile.learners.trees",
    "quantile.uncertainty": "quantile.intervals.uncertainty",
    "regression.body": "regression.hazard",
    "regression.claims": "regression.training",
    "regression.newton": "regression.ridge",
    "regression.prediction": "regression.row_tails",
    "report.answer": "report.tail.answer",
    "report.build": "report.tail.build",
    "report.claims": "claims.policy_terms",
    "report.dose": "report.tail.dose",
    "report.drivers": "report.tail.drivers",
    "report.evidence": "report.tail.evidence",
    "report.factors": "report.tail.factors",
    "report.layers": "report.tail.layers",
    "report.price": "report.price.build",
    "report.price_sections": "report.price.sections",
    "report.price_sheets": "report.price.sheets",
    "report.quantile": "report.tail.quantile",
    "report.ranking": "report.tail.ranking",
    "report.risk": "report.tail.risk",
    "report.segments": "report.tail.segments",
    "report.study": "report.tail.study",
}

# Names that did not go with their module, or that changed.
NAMES = {
    "evt.increased_limit_factors": "pricing.increased_limit_factors",
    "evt.price_layers": "pricing.price_layers",
    "evt.block_largest": "claims.block_largest",
    "evt.block_maxima": "claims.block_maxima",
    "evt.observed_years": "claims.observed_years",
    "evt.yearly_rate": "claims.yearly_rate",
    "evt.model.Model": "evt.classical.parameters.ParameterModel",
    "evt.likelihood.Terms": "evt.classical.likelihood.LikelihoodTerms",
    "evt.exceedances.Exceedances": "evt.classical.exceedances.ThresholdedLosses",
    "regression.claims.Claims": "regression.training.TrainingRows",
    "regression.claims.Exceedances": "regression.training.LogExcesses",
    "regression.prediction.Model": "regression.row_tails.RowTails",
    "quantile.balance.AmountMap": "quantile.legacy.amount_map.AmountMap",
    "quantile.terms.Terms": "quantile.learners.rating_terms.RatingTerms",
    "quantile.bulk.Bulk": "quantile.body.row_quantiles.RowQuantiles",
    "causal.bulk.Bulk": "causal.centre_spread.CentreSpread",
    "pricing.annual.annual_loss": "pricing.aggregate.build.annual_loss",
    "pricing.listing_fit.fit_listing": "pricing.experience.fit.fit_listing",
    "report.document.Report": "report.tail.report.Report",
    "report.claims.Claims": "claims.policy_terms.GroundUpLosses",
    "report.claims.prepare_claims": "claims.policy_terms.ground_up",
}

# Classes that live on only in pickles, each with the key of its record; None if it was only cached.
RETIRED: dict[str, str | None] = {
    **dict.fromkeys(
        ("pricing.treaty.Account", "pricing.curve.Payments", "pricing.payout.Payout"), None
    ),
    **dict.fromkeys(("pricing.transform.Compound", "pricing.scenarios.Scenarios"), None),
}


def old_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that once held more names than it does now."""
    old = module.removeprefix("tailstat.")

    def find(name: str) -> Any:
        if place := NAMES.get(f"{old}.{name}"):
            home, _, name = place.rpartition(".")
            return getattr(import_module(f"tailstat.{home}"), name)
        if f"{old}.{name}" in RETIRED:
            return import_module("tailstat.io.store.pickles").stand_in(RETIRED[f"{old}.{name}"])
        # The import system asks for dunder names, and for a package's modules before it loads them.
        if old in MODULES and not name.startswith("__") and not _is_module(module, name):
            return getattr(import_module(f"tailstat.{MODULES[old]}"), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


def names_moved_from(package: str) -> list[str]:
    """The names that a package once exported, and still serves."""
    places = (f"tailstat.{place}".rpartition(".") for place in NAMES)
    return [name for home, _, name in places if home == package]


def _is_module(package: str, name: str) -> bool:
    from importlib.util import find_spec

    return "__path__" in vars(sys.modules[package]) and find_spec(f"{package}.{name}") is not None


class _OldModules:
    """Asked last by the import system, so only for a module that no longer exists."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == "tailstat" and old in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = old_names(module.__name__)


sys.meta_path.append(_OldModules())
