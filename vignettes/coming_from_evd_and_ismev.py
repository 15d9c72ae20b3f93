# %% [markdown]
# # Coming from evd and ismev
#
# A classical analysis of 2,167 Danish fire losses (1980 to 1990, in millions of kroner), with the
# R call for each step.
#
# | in R | here |
# | --- | --- |
# | `fpot(x, u)`, `gpd.fit(x, u)` | `fit_gpd(x, u)` |
# | `fgev(z)`, `gev.fit(z)` | `fit_gev(z)` |
# | `fgumbel(z)`, `gum.fit(z)` | `fit_gev(z, shape=0)` |
# | `rlarg.fit(m)` | `fit_r_largest(m)` |
# | `fpot(x, u, model = "pp")`, `pp.fit(x, u, npy)` | `fit_point_process(x, u, per_year)` |
# | `nsloc =`; `ydat =`, `mul =`, `sigl =`, `shl =` | `data=`, `loc="~ year"`, `scale=`, `shape=` |
# | `confint(profile(fit))`, `gev.profxi` | `fit.confint()` |
# | `fgev(prob =)`, `fpot(mper =)`, `gev.prof`, `gpd.prof` | `fit.return_levels()` |
# | `anova(a, b)`, `AIC(a, b)` | `likelihood_ratio_test(a, b)`, `compare_fits([a, b])` |
# | `plot(fit)`, `gev.diag`, `gpd.diag`, `pp.diag` | `fit.plot()` |
# | `mrlplot`, `tcplot`, `gpd.fitrange` | `fit_tail(x).plot()` |
# | `clusters(x, u, r)`, `exi(x, u, r = 0)` | `decluster(x, u, run)`, `extremal_index(x, u)` |
# | ReIns: `Hill`, `cHill`, `Moment`, `Quant`, `ParetoQQ` | `tail_index(x, method=)` |
# | ReIns: `ExcessGPD` | `price_layers(fit, attachments, limits)` |
#
# Three habits change. Intervals are 90% unless you pass `confidence=0.95`. `loglik` is the
# log-likelihood, where ismev's `nllh` is its negative and evd's deviance twice that. And there are
# no starting values, nor any need to rescale.

# %%
import tailstat as ts

fires = ts.datasets.load_danish()
loss, date = fires["Loss"], fires["Date"]

# %% [markdown]
# ## Peaks over a threshold
#
# `gpd.fit(loss, 10)` gives scale 6.98, shape 0.497 and `nllh` 374.893.

# %%
gpd = ts.fit_gpd(loss, threshold=10)
gpd

# %% [markdown]
# The yearly number of fires comes from the dates. The profile interval follows the skew of a long
# return period, which the symmetric delta interval cannot.

# %%
per_year = ts.yearly_rate(date)
gpd.return_levels([10, 50, 200], rate=per_year)

# %%
gpd.return_levels([10, 50, 200], rate=per_year, method="delta")

# %%
gpd.plot(rate=per_year)

# %% [markdown]
# ## Block maxima
#
# Eleven annual maxima are too few, so we take calendar months, and ask whether the Gumbel law
# would do.

# %%
maxima = ts.block_maxima(loss, date, period="month")
gev = ts.fit_gev(maxima)
gev.confint()

# %%
gumbel = ts.fit_gev(maxima, shape=0)
ts.likelihood_ratio_test(gumbel, gev)

# %% [markdown]
# It would not. The three largest losses of each month, and the point process of the losses above
# 10, estimate the same shape in other ways. The point process has exactly the GPD's.

# %%
fits = {
    "GPD": gpd,
    "GEV": gev,
    "3 largest": ts.fit_r_largest(ts.block_largest(loss, 3, date, period="month")),
    "point process": ts.fit_point_process(loss, threshold=10, times=date),
}
for name, fit in fits.items():
    print(f"{name:<14} shape {fit.shape:.2f}, standard error {fit.std_errors['shape']:.2f}")

# %% [markdown]
# ## Covariates
#
# A formula replaces `ydat`, `mul` and `sigl`. The scale always has a log link, and calendar years
# can be used as they are.

# %%
months = {"year": maxima.index.year}
trend = ts.fit_gev(maxima, data=months, loc="~ year", scale="~ year")
ts.compare_fits({"Gumbel": gumbel, "GEV": gev, "GEV with a trend": trend})

# %% [markdown]
# New rows need only the columns in the formulas. This is the level that one month in 120 passes,
# under the conditions of 1980 and of 1990.

# %%
trend.return_levels(120, data={"year": [1980, 1990]})

# %% [markdown]
# ## Clusters
#
# Fires come alone, so the extremal index is near 1. To count fires within three days of each other
# as one event, give the run as a duration.

# %%
print(f"extremal index {ts.extremal_index(loss, 10, times=date):.2f}")
events = ts.decluster(loss, 10, run="3D", times=date)
print(f"{events.n_exceedances} fires in {events.n_clusters} events")
events.return_levels([10, 50, 200])

# %% [markdown]
# ## Hill's estimator
#
# Without `k`, it is chosen from the path. Hill's shape is higher than the GPD's and rests on a
# much lower threshold; the plot shows it falling toward the GPD's as k does.

# %%
hill = ts.tail_index(loss)
hill

# %%
hill.plot()

# %% [markdown]
# ## What R leaves to you
#
# Each fit above took its threshold on trust. `fit_tail` chooses one, includes that choice in its
# intervals, and checks whether the data support extrapolation at all.

# %%
tail = ts.fit_tail(loss)
print(tail.verdict.describe())
columns = ["attachment", "limit", "annual_cost", "annual_cost_lower", "annual_cost_upper"]
ts.price_layers(tail, [20, 50, 100], limits=[30, 50, 150], rate=per_year)[columns]
