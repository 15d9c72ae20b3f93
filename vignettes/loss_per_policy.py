# %% [markdown]
# # A 1-in-1,000 loss per policy
#
# One tail for a whole portfolio says how large its claims get, but not for whom. Here each policy
# gets its own 1-in-1,000 claim and expected shortfall. The motor claims are simulated: a third
# are for fitting, and the rest stand for the claims that follow.

# %%
import tailstat as ts

claims = ts.datasets.simulate_portfolio(30_000, random_state=1)
features = ["Vehicle", "Region", "DriverAge"]
past, future = claims[:10_000], claims[10_000:]
past.head()

# %% [markdown]
# ## Fit, and read the verdict
#
# Text columns go in as they are. The model chooses its own threshold, and checks whether the data
# support going beyond it.

# %%
model = ts.QuantileTailRegressor(level=0.999).fit(past[features], past["Amount"])
model.verdict_

# %%
model.plot()

# %% [markdown]
# The left panel shows three risks from the data, with 90% bands. The middle one compares held-out
# exceedances with the fitted law, and the right one ranks the features.
#
# ## Three policies
#
# A row of the table is a policy, in the order given. The quantile is the amount that 1 in 1,000
# of its claims exceeds, and the expected shortfall is the mean of those claims.

# %%
policies = {
    "Vehicle": ["Car", "Car", "Lorry"],
    "Region": ["Country", "City", "City"],
    "DriverAge": [55, 20, 30],
}
tail = model.predict_tail(policies)
tail.risk_table([0.999])

# %% [markdown]
# One tail without features would give all three the same figure:

# %%
round(ts.fit_tail(past["Amount"]).quantile(0.999))

# %% [markdown]
# The simulator's true quantiles are about 30,000, 65,000 and 240,000. Its lorries have a heavier
# shape than its cars, which 1,200 lorry claims are too few to establish. So the third estimate is
# low, and its interval is the widest: for an unusual risk, read the upper bound too.
#
# These are 1-in-1,000 claims. For a 1-in-1,000 year, fit each policy's yearly total, zeros
# included: the model then learns the chance of a claim as well.
#
# The same tails price a layer. This is the expected cost per claim of 200,000 in excess of 50,000:

# %%
tail.layer(attachment=50_000, limit=200_000).round(1)

# %% [markdown]
# ## Stress it
#
# How much does the shortfall at 99.5% grow if drivers are five years younger, the Pareto scale is
# 10% larger and the shape is 0.05 higher?

# %%
stress = {"shift": {"DriverAge": -5}, "scale_factor": 1.1, "shape_shift": 0.05}
(model.stressed_shortfall(policies, 0.995, **stress) / tail.expected_shortfall(0.995)).round(2)

# %% [markdown]
# ## Check it on new claims
#
# The bars show the chance variation of the new claims alone. The fit has an error of its own, so
# a point may fall a little outside.

# %%
result = model.evaluate(future[features], future["Amount"], level=[0.9, 0.99, 0.995, 0.999])
result.plot()

# %% [markdown]
# ## Keep watching
#
# The monitor can be read after every batch without raising the chance of a false alarm. Here
# claims become 30% dearer after the first 10,000.

# %%
monitor = ts.DriftMonitor(model)
for start in range(0, 14_000, 2_000):
    batch = future[start : start + 2_000]
    inflation = 1.3 if start >= 10_000 else 1.0
    status = monitor.update(inflation * batch["Amount"], batch[features])
status

# %%
status.plot()

# %% [markdown]
# [The quantile tail model](../docs/quantile-tail.md) has the method and its limits.
