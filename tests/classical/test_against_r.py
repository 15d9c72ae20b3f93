"""Fits of real data beside figures recorded from ismev 1.43, and beside live evd."""

import numpy as np
import pytest
import rdata

import tailstat as ts
from benchmarks import classical_optima
from benchmarks.harness import run_r

# Negative log-likelihood, estimates and standard errors.
ISMEV = {
    "gpd_rain": (485.093723742103, [7.44226, 0.184303], [0.958777, 0.101171]),
    "gpd_rain_trend": (
        484.60164812551,
        [1.8043, 0.343378, 0.197654],
        [0.241918, 0.347343, 0.101605],
    ),
    "pp_rain": (461.981840792851, [39.5489, 9.20121, 0.184493], [1.20199, 0.925864, 0.10119]),
    "gev_portpirie": (
        -4.33905844759828,
        [3.87475, 0.198041, -0.050088],
        [0.027932, 0.020246, 0.098256],
    ),
    "gumbel_portpirie": (-4.21768188555092, [3.86944, 0.194887], [0.0254936, 0.0188519]),
    "gev_fremantle": (
        -53.8987495635167,
        [1.38222, 0.211375, 0.054522, 0.12073, -0.149984],
        [0.0304729, 0.0518943, 0.019633, 0.0101246, 0.0666601],
    ),
    "gpd_usautobi": (445.178357194198, [10.0768, 0.890044], [2.12926, 0.206648]),
    "gpd_attorney": (
        810.399107917029,
        [0.773292, 0.824909, 0.897581],
        [0.253671, 0.279354, 0.123749],
    ),
    "gpd_danish": (374.892992595465, [6.9758, 0.496808], [1.11341, 0.136226]),
    "gpd_fremtpl2_thousands": (1968.0479250145, [8.64553, 0.960109], [0.806857, 0.0924727]),
}


@pytest.fixture(scope="module")
def euros(data_dir):
    claims = rdata.read_rda(data_dir / "casdatasets" / "v1.2" / "freMTPL2sev.rda")["freMTPL2sev"]
    return claims["ClaimAmount"].to_numpy(float)


@pytest.fixture(scope="module")
def fits(tables, rain, sea_level, euros):
    injuries, time = tables["usautobi"], {"t": np.arange(1, rain.size + 1) / rain.size}
    trend = "~ I((Year - 1896) / 100) + SOI"
    return {
        "gpd_rain": ts.fit_gpd(rain, 30),
        "gpd_rain_trend": ts.fit_gpd(rain, 30, data=time, scale="~ t"),
        "pp_rain": ts.fit_point_process(rain, 30, per_year=365),
        "gev_portpirie": ts.fit_gev(sea_level),
        "gumbel_portpirie": ts.fit_gev(sea_level, shape=0),
        "gev_fremantle": ts.fit_gev("SeaLevel", data=tables["fremantle"], loc=trend),
        "gpd_usautobi": ts.fit_gpd(injuries["LOSS"], 10),
        "gpd_attorney": ts.fit_gpd(injuries["LOSS"], 5, data=injuries, scale="~ ATTORNEY"),
        "gpd_danish": ts.fit_gpd(tables["danish"]["Loss"], 10),
        "gpd_fremtpl2_thousands": ts.fit_gpd(euros / 1000, 10),
    }


@pytest.mark.parametrize("name", ISMEV)
def test_matches_or_beats_ismev_from_default_starts(fits, name):
    (loss, estimates, errors), fit = ISMEV[name], fits[name]
    assert -loss - 1e-6 <= fit.loglik <= -loss + 1e-3
    assert fit.params.to_numpy() == pytest.approx(estimates, rel=2e-3, abs=1e-3)
    assert fit.shape == pytest.approx(0 if "gumbel" in name else estimates[-1], abs=1e-3)
    assert fit.std_errors.to_numpy() == pytest.approx(errors, rel=0.02)


def test_fremtpl2_in_euros_reaches_the_optimum_that_evd_misses(euros):
    fit = ts.fit_gpd(euros, 10_000)
    assert fit.loglik >= -5269.95493908113 - 1e-6
    assert fit.shape == pytest.approx(0.960032, abs=1e-3)
    # ismev's own errors in euros are 13% off: its finite differences do not follow the unit.
    assert fit.std_errors.to_numpy() == pytest.approx([806.857, 0.0924727], rel=0.02)


def test_matches_or_beats_live_evd(rscript, fits, tables, rain, sea_level):
    port = tables["fremantle"]
    deviances = run_r(
        """library(evd); sapply(list(
          fpot(rain, 30), fgev(sea), fgev(sea, shape = 0), fpot(bi, 10), fpot(danish, 10),
          fgev(level, nsloc = data.frame(t = (year - 1896) / 100, soi)),
          fpot(rain, 30, model = "pp", npp = 365, start = list(loc = 39, scale = 9, shape = 0.2))
        ), deviance)""",
        rain=rain,
        sea=sea_level,
        bi=tables["usautobi"]["LOSS"],
        danish=tables["danish"]["Loss"],
        level=port["SeaLevel"],
        year=port["Year"],
        soi=port["SOI"],
    )
    names = "gpd_rain gev_portpirie gumbel_portpirie gpd_usautobi gpd_danish gev_fremantle pp_rain"
    gains = np.array([fits[name].loglik for name in names.split()]) + deviances / 2
    assert np.all((gains > -1e-6) & (gains < 1e-2))


def test_profile_intervals_match_evd(rscript, fits, rain, sea_level):
    theirs = run_r(
        """library(evd)
        bounds <- function(fit, ...) {
          capture.output(p <- profile(fit, conf = 0.99, mesh = fit$std.err / 15, ...))
          t(confint(p, level = 0.9))
        }
        c(bounds(fgev(sea)), bounds(fgev(sea, prob = 0.01))[, 1], bounds(fpot(rain, 30)),
          bounds(fpot(rain, 30, npp = 365, mper = 100))[, 1])""",
        sea=sea_level,
        rain=rain,
    )
    gev, gpd = fits["gev_portpirie"], fits["gpd_rain"]
    tables = gev.confint(), gev.return_levels(100), gpd.confint()
    ours = [*tables, gpd.return_levels(100, 365, include_rate=False)]
    bounds = np.concatenate([table[["lower", "upper"]].to_numpy().ravel() for table in ours])
    assert bounds == pytest.approx(theirs, rel=2e-3, abs=5e-4)


@pytest.mark.parametrize("threshold", [10, 30])
def test_clusters_and_extremal_index_match_evd(rscript, rain, threshold):
    theirs = run_r(
        """library(evd); c(sapply(c(0, 1, 3), function(r) exi(x, u, r)),
          deviance(fpot(x, u, cmax = TRUE, r = 3)), clusters(x, u, r = 3, cmax = TRUE))""",
        x=rain,
        u=[threshold],
    )
    ours = [ts.extremal_index(rain, threshold, run) for run in (None, 1, 3)]
    clusters = ts.decluster(rain, threshold, run=3)
    assert ours == pytest.approx(theirs[:3], rel=1e-12)
    assert clusters.fit().loglik == pytest.approx(-theirs[3] / 2, abs=1e-3)
    assert clusters.maxima.tolist() == theirs[4:].tolist()


@pytest.mark.parametrize("maxima", [0, 1], ids=["gpd", "gev"])
def test_no_peer_finds_a_higher_regular_maximum(rscript, maxima):
    samples, _ = classical_optima.simulate(maxima, 15, seed=5)
    logliks, flagged, _ = classical_optima.compare(maxima, samples)
    assert not flagged.any()
    assert np.all(logliks[:, 0] >= np.nanmax(logliks, axis=1) - 1e-6)
