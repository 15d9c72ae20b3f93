"""Joint tails."""

from tailstat.io.store.tree import Kind

KINDS = {
    "BivariateGPDFit": Kind(
        "joint.bivariate_gpd.BivariateGPDFit",
        "model names values thresholds estimate covariance loglik notes",
    ),
    "JointRanks": Kind("joint.ranks.Ranks", "chance capped at_limit tops"),
    "JointFit": Kind(
        "joint.joint_fit.JointFit",
        "names fits values thresholds ranks families estimates drawn drawn_tau verdict gates",
    ),
}
