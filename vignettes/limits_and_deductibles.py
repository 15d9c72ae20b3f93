# %% [markdown]
# # Limits and deductibles
#
# A claims file is not a sample of losses. A loss above its policy limit is recorded at the limit
# (it is *censored*), and one below its deductible is never reported (the data are *truncated*).
# Here we simulate losses, so that the truth is known, pass them through policy terms, and recover
# their tail.

# %%
import numpy as np
import pandas as pd

import tailstat as ts

rng = np.random.default_rng(1)
n = 20_000
loss = 4_000 * rng.pareto(2, n)  # generalised Pareto, with scale 2,000 and shape 0.5
truth = ts.Tail(threshold=0, scale=2_000, shape=0.5, rate=1)


def compare(**fits):
    """The shape, the 1-in-1,000 loss and the cost per loss of 100k xs 100k."""
    rows = {
        name: (fit.shape, fit.quantile(0.999), fit.layer(100_000, 100_000))
        for name, fit in {"truth": truth, **fits}.items()
    }
    return pd.DataFrame(rows, index=["shape", "1 in 1,000", "100k xs 100k"]).T


# %% [markdown]
# ## Limits
#
# Each policy has a limit of 25,000, 50,000 or 100,000. Fitted as they stand, the recorded amounts
# are refused, and the verdict says why.

# %%
limit = rng.choice([25_000, 50_000, 100_000], n)
recorded = np.minimum(loss, limit)
ts.fit_tail(recorded).verdict.summary().query("not passed")[["check", "finding"]]

# %% [markdown]
# `censored` marks the claims that reached their limit. Each then counts as "at least this much".
# For comparison, `gates="warn"` forces numbers out of the fit that ignores the limits.

# %%
declared = ts.fit_tail(recorded, censored=recorded >= limit)
compare(declared=declared, ignored=ts.fit_tail(recorded, gates="warn"))

# %% [markdown]
# The declared fit describes losses before any limit, so it can price a layer that lies above
# every limit in the data. That part rests on the fitted law alone, as the verdict notes.

# %%
print(*declared.verdict.notes)

# %% [markdown]
# ## Deductibles
#
# Now each policy has a deductible of 0, 2,000 or 10,000, and only losses above it are reported.

# %%
deductible = rng.choice([0, 2_000, 10_000], n)
reported = loss > deductible
print(f"{reported.sum():,} of {n:,} losses are reported")

declared = ts.fit_tail(loss[reported], truncation=deductible[reported])
compare(declared=declared, ignored=ts.fit_tail(loss[reported], gates="warn"))

# %% [markdown]
# Ignoring deductibles leaves no pile for a check to find. The fit then describes the claims
# reported under this mix of deductibles, among which large losses are too common, and it does not
# carry over to another mix. With `truncation`, each claim is conditioned on passing its own
# deductible, and results are per loss above the smallest one.
#
# ## Both, from a file of payments
#
# Claims systems usually hold the payment: the loss less the deductible, up to the limit.
# `fit_tail` needs losses from the ground up, so add the deductible back.

# %%
claims = pd.DataFrame(
    {"Paid": np.minimum(loss - deductible, limit), "Deductible": deductible, "Limit": limit}
)[reported]

fit = ts.fit_tail(
    claims["Paid"] + claims["Deductible"],
    censored=claims["Paid"] >= claims["Limit"],
    truncation=claims["Deductible"],
)
table = fit.risk_table([0.99, 0.999])
table.filter(regex="level|quantile").assign(truth=truth.quantile(table["level"]))

# %% [markdown]
# The plots allow for both: their dots are product-limit estimates, not plain counts.

# %%
fit.plot()

# %% [markdown]
# The report does that arithmetic with `net=True`, or `--net` on the command line:
#
# ```sh
# tailstat report claims.csv --loss Paid --limit Limit --deductible Deductible --net
# ```

# %%
report = ts.build_report(claims, "Paid", limit="Limit", deductible="Deductible", net=True)
print(report.tables()["text"]["text"][0])

# %% [markdown]
# All of this assumes that policy terms say nothing about the size of a loss. If large risks buy
# the high limits, fit them apart (`--by`) or give the scale a formula in `fit_gpd`.
