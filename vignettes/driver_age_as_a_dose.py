# %% [markdown]
# # Driver age as a dose
#
# freMTPL2 holds French motor liability claims in euros. Do young drivers have larger extreme
# claims? Treat age as a dose, and follow the tail along it.

# %%
import numpy as np
import pandas as pd

import tailstat as ts
from tailstat.plots.dose import plot_overlap

claims = ts.datasets.load_fremtpl2()
amount, age = claims["ClaimAmount"], claims["DrivAge"]
bands = pd.cut(age, [17, 21, 25, 35, 50, 65, 99])
amount.groupby(bands).agg(["size", "median", "mean", "max"]).round()

# %% [markdown]
# The median is a fixed settlement at every age. One claim makes two fifths of the youngest drivers'
# mean. Neither says much about the tail.
#
# ## The curves
#
# Young drivers have different cars and live in different places. Those covariates go in `X`, and
# the claims are weighted so that every age sees the same mix of them. A hundred bootstrap
# replicates keep this page quick; the default is 200.

# %%
covariates = claims[["VehPower", "VehAge", "VehGas", "Density"]]
curve = ts.TailDoseResponse(n_bootstrap=100).fit(amount, age, covariates)
curve.verdict_

# %%
curve.balance_

# %%
ages = [19, 22, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80]
curve.plot(ages, level=0.995)

# %% [markdown]
# The typical claim moves by under a fifth, and from 70 it sits on the fixed settlements. The amount
# that 1 claim in 200 exceeds is lowest in middle age. The shape is near 1 throughout, so at either
# end the expected shortfall has no upper bound: quantiles and limited layers are the figures to
# use.
#
# The bands at two ages share much of their error, so compare ages by a contrast, not by eye.

# %%
curve.contrast("quantile", [20, 30, 70], reference=45, level=0.995, ratio=True).round(2)

# %% [markdown]
# At 20 that amount is about half as large again as at 45, and the interval excludes no change. At
# 70 it does not.
#
# Each age has a whole distribution, so it can price a layer. This is the expected cost per claim of
# 400,000 in excess of 100,000, at ages 20, 45 and 70:

# %%
curve.predict_tail([20, 45, 70]).layer(100_000, 400_000).round()

# %% [markdown]
# ## When the data cannot say
#
# The bonus-malus level starts at 100 and falls with each year free of claims. Most drivers have
# reached the floor of 50, and a driver of 20 cannot have. Adjusting for it asks what would happen
# if they had, and the data hold no answer. The ages from 24 to 30 are refused too, because the
# weights fail to balance them.

# %%
strict = ts.TailDoseResponse().fit(amount, age, covariates.assign(BonusMalus=claims["BonusMalus"]))
plot_overlap(strict, np.arange(18, 86, 2))

# %%
strict.quantile(0.995, [20, 45]).round()

# %% [markdown]
# Age also causes the bonus-malus level, so adjusting for it would remove part of the effect even
# where overlap holds. Which covariates are confounders is for the actuary to say. So is what is
# missing: these data record no mileage or driving habits, and they show the size of a claim only
# given that there was one.
#
# ## The paper's estimators
#
# Uehara's "Stop Suppressing the Tail" fits each age alone, on the claims near it.

# %%
fits = {name: ts.TailDoseResponse(name).fit(amount, age) for name in ("local", "residual")}
shapes = {name: fit.shape([20, 30, 45, 60, 70]) for name, fit in {"pooled": curve, **fits}.items()}
pd.DataFrame(shapes, index=pd.Index([20, 30, 45, 60, 70], name="age")).round(2)

# %%
fits["residual"].composite_

# %% [markdown]
# The three agree in middle age, where claims are many, and part at the ends. The composite
# threshold lets in a third of the claims, and its Kolmogorov-Smirnov p-value shows that they are
# not generalised Pareto; the paper leaves that gate off, and `min_ks_p_value=0.05` switches it on.
#
# The [benchmarks](../docs/benchmarks.md#tail-dose-response) set the paper's claims beside
# what we measure, and the [method's page](../docs/dose-response.md) has its formulas and limits.
