# %% [markdown]
# # Ranking tails and their drivers on usautoBI
#
# usautoBI holds 1,340 bodily injury claims, with `LOSS` in thousands of US dollars. How heavy is
# their tail, and for which claims is it heavier? The first half repeats the analysis in "Scoring
# Rules with Normalized Upper Order Statistics for Tail Inference". The second uses tail-index
# regression.

# %%
from scipy import stats

import tailstat as ts

claims = ts.datasets.load_usautobi()
losses = claims["LOSS"]
claims.head()

# %% [markdown]
# ## Which Pareto tail fits best?
#
# A candidate is a shape: the larger, the heavier. From 0.5 the variance is infinite, and from 1 so
# is the mean. Each candidate is scored on the k largest claims, for k from 10 to a quarter of them.

# %%
shapes = [0.3, 0.5, 0.8, 1.0, 1.3]
ranking = ts.rank_tails(losses, shapes)
ranking

# %%
ranking.plot()

# %% [markdown]
# Shapes 1 and 0.8 cannot be told apart, and 1.3, 0.5 and 0.3 follow: the paper's order. On the
# left, the winner's band covers several rivals, but most of that noise is common to all of them.
# The paired differences on the right remove it.
#
# A whole distribution can compete too, through its law above each threshold.

# %%
candidates = {
    "Pareto 0.9": 0.9,
    "GPD above 5": ts.fit_gpd(losses, 5),
    "lognormal": stats.lognorm(*stats.lognorm.fit(losses, floc=0)),
}
ts.rank_tails(losses, candidates).table[["name", "score", "difference", "tied_with_best"]]

# %% [markdown]
# ## By sex and by attorney
#
# Twelve claims have no recorded sex. They are left out of the groups, and a warning says so.

# %%
by_sex = ts.rank_tails(losses, shapes, groups=claims["CLMSEX"])
by_sex.plot()

# %%
attorney = claims["ATTORNEY"].map({0: "no attorney", 1: "attorney"})
by_attorney = ts.rank_tails(losses, shapes, groups=attorney)
by_attorney.plot()

# %%
for label, group in (by_sex.groups | by_attorney.groups).items():
    print(f"{label}: best {group.best}; not told from it {group.tied[1:]}")

# %% [markdown]
# Both sexes have the same leaders as the whole. Without an attorney 0.5 comes first, as in the
# paper, though that group's largest claims are too few to rule much out.
#
# ## Which covariates make the tail heavy?
#
# Splitting by one covariate at a time soon runs out of claims. Tail-index regression takes them
# all at once, and its lasso prior pulls weak effects towards zero. Coefficients are on log alpha,
# where alpha = 1/shape, so a negative one means a heavier tail.
#
# Claims with an attorney are larger throughout. Above one common threshold that alone could look
# like a heavier tail, so we give each claim its own threshold.

# %%
X = claims[["ATTORNEY", "CLMSEX", "CLMAGE"]].assign(
    SEATBELT=claims["SEATBELT"].map({1: "worn", 2: "not worn"})
)
model = ts.TailIndexRegressor(threshold="conditional").fit(X, losses)
model.summary()[["estimate", "lower", "upper", "p_heavier", "shape_factor", "driver"]]

# %%
model.plot()

# %%
model.verdict_.summary()[["check", "passed", "finding"]]

# %% [markdown]
# Only the attorney stands out, and the residuals are close to their line. This is an association:
# serious injuries bring both attorneys and large claims.
#
# ## What it means for two claims

# %%
pair = {"ATTORNEY": [0, 1], "CLMSEX": ["F", "F"], "CLMAGE": [35, 35], "SEATBELT": ["worn", "worn"]}
model.predict_shape(pair)

# %%
model.predict_tail(pair).risk_table([0.99, 0.999]).filter(regex="row|level|quantile")

# %% [markdown]
# Row 1, with an attorney, has a far higher 1-in-1,000 claim, and a wide interval around it. Its
# shape is above 0.5, where the variance is infinite, so price it by limited layers.
