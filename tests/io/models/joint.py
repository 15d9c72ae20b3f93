"""Joint tails."""

import tailstat as ts


def pairs():
    return ts.datasets.simulate_loss_and_alae(400, limits=[5e5, 1e6]).round()


def listing():
    claims = pairs().query("Loss > 2e4").assign(Year=lambda table: 2016 + table.index % 10)
    known = {"reporting_threshold": 2e4, "index": 0, "limit": "Limit", "gates": "warn"}
    return ts.fit_listing(claims, "Loss", "Year", alae="ALAE", alae_basis="pro rata", **known)


MODELS = {
    "listing_with_alae": (listing, lambda book: book.price("100k xs 50k")),
    "bivariate_gpd": (
        lambda: ts.fit_bivariate_gpd("Loss", "ALAE", (4e4, 1.5e4), data=pairs()),
        lambda fit: fit.summary(),
    ),
    "joint_tail": (
        lambda: ts.fit_joint(pairs(), ["Loss", "ALAE"], limit="Limit", gates="warn"),
        lambda joint: joint.interval("sf", [[2e5, 5e4], [1e4, 1e5]]),
    ),
}
