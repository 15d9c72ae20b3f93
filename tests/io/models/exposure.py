"""Exposure curves, exposure ratings and blends."""

import numpy as np

from tailstat import datasets, pricing

LAYER = "2m xs 1m, 2@100%"


def view():
    profile, inputs = datasets.simulate_profile(40)
    return pricing.exposure_rate(profile[:3], **inputs)


def both():
    claims, inputs, _ = datasets.simulate_listing(40)
    profile, columns = datasets.simulate_profile(40)
    book = pricing.fit_listing(claims, **inputs)
    return pricing.blend(book, pricing.exposure_rate(profile, **columns))


def curve_fit():
    rng = np.random.default_rng(0)
    sums = rng.lognormal(15, 1, 100)
    return pricing.fit_mbbefd(sums * pricing.SwissReCurve(3).passed_by(rng.random(100)), sums)


def values(curve):
    return curve([0.1, 0.5])


MODELS = {
    "swiss_re_curve": (lambda: pricing.SwissReCurve(3), values),
    "mbbefd_curve": (lambda: pricing.MBBEFDCurve(2, 20), values),
    "power_curve": (lambda: pricing.PowerCurve(0.2), values),
    "mixed_exponential_curve": (lambda: pricing.MixedExponentialCurve([1, 9], [0.9, 0.1]), values),
    "table_curve": (lambda: pricing.TableCurve([0.2, 0.6, 1], [0.5, 0.8, 1]), values),
    "mbbefd_fit": (curve_fit, lambda fit: fit.summary()),
    "exposure_rating": (view, lambda rated: rated.by_band(LAYER)),
    "blend": (both, lambda blend: blend.compare(LAYER).select_dtypes("number")),
}
