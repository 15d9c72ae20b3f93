# %% [markdown]
# # Pricing a layer on freMTPL2
#
# A French motor insurer wants to buy 1m xs 500k: cover for the part of each claim between 500,000
# and 1.5 million euros. What should that cost, and how sure can we be?

# %%
import numpy as np
import pandas as pd

import tailstat as ts

claims = ts.datasets.load_fremtpl2()
losses = claims["ClaimAmount"]
print(f"{len(losses):,} claims. The largest:", ", ".join(f"{x:,.0f}" for x in losses.nlargest(6)))

# %% [markdown]
# Only a handful of claims reach the layer. The burning cost, which is what the layer would have
# paid on them, hangs on those few, and is zero for any layer above the largest. A fitted tail
# lets the many smaller claims say how fast the chances fall.
#
# ## Fit the tail
#
# `fit_tail` chooses a threshold, fits a generalised Pareto law above it and checks the result.

# %%
fit = ts.fit_tail(losses)
fit

# %% [markdown]
# Read the verdict before any price. Had a check failed, the costs below would be NaN.

# %%
fit.verdict.summary()[["check", "passed", "finding"]]

# %%
fit.plot(name="Claim (euros)")

# %% [markdown]
# The tail is very heavy. The shape is close to 1, from where the mean is infinite, so these data
# say very little about the cost of unlimited cover. A layer with a limit is always finite.
#
# ## Price the layer
#
# The cost is per claim, averaged over all claims. Its interval includes the choice of threshold.

# %%
cost, lower, upper = fit.interval("layer", attachment=500_000, limit=1_000_000)
burning_cost = np.clip(losses - 500_000, 0, 1_000_000).mean()
print(f"Fitted:  {cost:.0f} euros a claim (90% interval {lower:.0f} to {upper:.0f})")
print(f"Burning: {burning_cost:.0f} euros a claim")

# %% [markdown]
# ## A tower, per year
#
# Take a book of 50,000 policy years with this portfolio's claim frequency. We count only the
# claims that have an amount, as those are the ones that the tail describes.

# %%
exposure = ts.datasets.load_fremtpl2(per="policy")["Exposure"].sum()
rate = 50_000 * len(losses) / exposure
print(f"{rate:,.0f} claims a year")

tower = ts.price_layers(fit, [2e5, 5e5, 1.5e6, 5e6], limits=[3e5, 1e6, 3.5e6, 5e6], rate=rate)
tower["burning_cost"] = [
    rate * np.clip(losses - layer.attachment, 0, layer.limit).mean() for layer in tower.itertuples()
]
tower.filter(regex="^(limit|attachment|annual_cost.*|annual_sd|burning_cost)$")

# %% [markdown]
# Two kinds of uncertainty stand side by side. The interval is our doubt about the expected cost,
# which more data would narrow. `annual_sd` is how much a year's cost varies even if the model is
# right. The top layer has never been hit, and is still far from free.
#
# ## How much does the threshold matter?

# %%
pd.DataFrame(
    [
        (str(threshold), other.n_exceedances, other.shape, *other.interval("layer", 5e5, 1e6))
        for threshold in ("auto", 3_000, 5_000, 10_000, 20_000, 50_000)
        for other in [ts.fit_tail(losses, threshold)]
    ],
    columns=["threshold", "exceedances", "shape", "cost", "lower", "upper"],
)

# %% [markdown]
# A threshold given as an amount is taken as known, so its interval leaves out the differences
# between these rows. Quote the interval of `"auto"`.
#
# ## Increased limit factors
#
# The same tail prices higher policy limits, relative to a basic limit of 100,000.

# %%
factors = ts.increased_limit_factors(fit, [1e5, 2.5e5, 1e6, 5e6])
factors[["limit", "factor", "factor_lower", "factor_upper"]]

# %% [markdown]
# These are expected losses at the amounts recorded, with no loading, inflation or development.
# To hand the whole analysis to a reviewer:
#
# ```sh
# tailstat report fremtpl2 --layer "1m xs 500k" --claims-per-year 3700
# ```
