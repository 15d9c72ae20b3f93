"""Fits of one sample."""

import numpy as np

import tailstat as ts
from tests.io.models import claims, losses, risk, summary


def fit_tail():
    return ts.fit_tail(losses(), gates="warn")


def tail_index(method, **options):
    return lambda: ts.tail_index(losses(), k=60, method=method, **options)


MODELS = {
    "fit_tail": (fit_tail, risk),
    "fit_tail_censored": (
        lambda: ts.fit_tail(
            np.minimum(losses(), 9000), 2000, censored=losses() >= 9000, gates="warn"
        ),
        risk,
    ),
    "composite_threshold": (lambda: ts.select_threshold(losses(), method="composite"), summary),
    "segments": (
        lambda: ts.fit_segments(losses(), claims()[0]["region"], threshold=1000, gates="warn"),
        risk,
    ),
    "segment_tails": (
        lambda: MODELS["segments"][0]().predict_tail(["south", "north", "south"]),
        risk,
    ),
    "hill": (tail_index("hill"), risk),
    "hill_tail": (lambda: tail_index("hill")().tail, risk),
    "censored_hill": (tail_index("censored_hill", censored=np.arange(400) % 20 == 0), summary),
    "bias_reduced": (tail_index("bias_reduced"), summary),
    "moment": (tail_index("moment"), summary),
    "pickands": (tail_index("pickands"), summary),
    "best_score": (tail_index("crps"), summary),
}
