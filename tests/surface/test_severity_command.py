"""`tailstat severity`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tailstat as ts


def test_net_payments_are_fitted_from_the_ground_up_and_saved(run):
    losses = np.random.default_rng(0).lognormal(9, 1.5, 400).round(2)
    losses = np.minimum(losses[losses > 1000], 101_000)
    pd.DataFrame({"Paid": losses - 1000}).to_csv("claims.csv", index=False)
    terms = ["--limit", "100k", "--deductible", "1k", "--net", "--families", "lognormal,gpd"]
    output = ["--use", "lognormal", "--save", "fit.tailstat", "--out", "fit.html", "--json"]
    code, out, _ = run("severity", "claims.csv", *terms, "--layer", "50k xs 50k", *output)
    same = ts.fit_severity(losses, 101_000, 1000, families="lognormal")["lognormal"]
    assert code == 0
    assert json.loads(out)["layers"][0]["cost"] == pytest.approx(same.layer("50k xs 50k"), 1e-5)
    assert ts.load("fit.tailstat").loglik == pytest.approx(same.loglik)
    assert "poor guide to the tail" in Path("fit.html").read_text(encoding="utf-8")


def test_bands_are_read_from_a_file(run):
    rows = "0,1,105\n1,5,378\n5,10,237\n10,25,322\n25,50,192\n50,100,135\n100,250,83\n250,500,42"
    Path("bands.csv").write_text(f"From,To,Count\n{rows}\n500,,6\n")
    flags = ["--bands", "From,To", "--counts", "Count", "--families", "lognormal", "--json"]
    code, out, _ = run("severity", "bands.csv", *flags)
    assert code == 0
    assert json.loads(out)["goodness_of_fit"][0]["loglik"] == pytest.approx(-2883.5664, abs=1e-3)
