"""Tails, verdicts and the fits of one sample."""

from tailstat.io.store.tree import Kind, Migration, Record

_TAIL = "threshold scale shape rate body draws verdict gates resolved refused side join"

KINDS = {
    "Check": Kind("core.verdict.Check", "name passed value limit finding remedy"),
    "Verdict": Kind("core.verdict.Verdict", "checks notes"),
    "Tail": Kind("core.tail.Tail", _TAIL),
    "BlockTail": Kind("core.maxima.BlockTail", _TAIL),
    "PickedTails": Kind("core.picked.PickedTails", f"{_TAIL} parts which"),
    "MaximumBody": Kind("core.maxima.MaximumBody", "loc scale shape"),
    "StepBody": Kind("core.body.StepBody", "amounts levels"),
    "GridBody": Kind("core.body.GridBody", "amounts levels"),
    "TailFit": Kind(
        "evt.tail.tail_fit.TailFit",
        f"{_TAIL} data loglik n_exceedances selection",
        computed="_at_threshold",
    ),
    "Sample": Kind(
        "evt.peaks.sample.Sample", "values n body censored truncation variance n_dropped side"
    ),
    "SampleDraws": Kind(
        "evt.peaks.tail_draws.SampleDraws", "threshold scale shape knots hazard variance seed"
    ),
    "ThresholdSelection": Kind(
        "evt.threshold.selection.ThresholdSelection",
        "threshold method n_exceedances columns notes composite",
    ),
    "CompositeTail": Kind(
        "evt.threshold.composite.CompositeTail",
        "centre threshold shape scale shape_interval ks_p_value regime n n_exceedances best "
        "table verdict",
    ),
    "Segments": Kind("evt.tail.segments.Segments", "fits thin sizes n_dropped side by"),
    "TailIndex": Kind(
        "evt.index.index_fit.TailIndex",
        "shape std_error k method chosen estimator losses side n_dropped random_state",
        computed="bias _rival _drawn verdict",
    ),
    "TailIndexDraws": Kind("evt.index.index_fit._Draws", "index"),
    "HillEstimator": Kind("evt.index.estimators.Estimator", "top"),
    "CensoredHillEstimator": Kind("evt.index.estimators.CensoredHill", "top censored truncation"),
    "BiasReducedEstimator": Kind("evt.index.estimators.BiasReduced", "top rho"),
    "MomentEstimator": Kind("evt.index.estimators.Moment", "top"),
    "PickandsEstimator": Kind("evt.index.estimators.Pickands", "top"),
    "BestScoreEstimator": Kind("evt.index.estimators.BestScore", "top rule exponent"),
}


def _without_rival(index: Record) -> Record:
    """The intervals of version 1 allowed for the drift of the path alone."""
    return Record(index.kind, {**index.fields, "_rival": None})


MIGRATIONS: dict[tuple[str, int], Migration] = {("TailIndex", 1): _without_rival}
