"""Real claims from CASdatasets, and simulated portfolios whose truth is known."""

from tailstat.datasets.casdatasets import (
    load_asiacomrisk,
    load_ausautobi8999,
    load_auscathist,
    load_ausprivauto0405,
    load_beaonre,
    load_besecura,
    load_casdataset,
    load_danish,
    load_danishmulti,
    load_frempl1,
    load_fremtpl2,
    load_itamtplcost,
    load_lossalaefull,
    load_norfire,
    load_swmotorcycle,
    load_usautobi,
)
from tailstat.datasets.dose_designs import (
    DOSE_DESIGNS,
    dose_response_truth,
    simulate_dose_response,
)
from tailstat.datasets.expenses import simulate_loss_and_alae
from tailstat.datasets.fremtpl2 import join_fremtpl2
from tailstat.datasets.histories import SimulatedHistories, simulate_histories
from tailstat.datasets.listings import SimulatedListing, simulate_listing
from tailstat.datasets.portfolio import simulate_portfolio
from tailstat.datasets.profiles import SimulatedProfile, simulate_profile
from tailstat.datasets.quantile_designs import QuantileSample, simulate_quantiles
from tailstat.datasets.regression_designs import TailIndexSample, simulate_tail_index
from tailstat.datasets.scoring_designs import simulate_heavy_tail

__all__ = [
    "DOSE_DESIGNS",
    "QuantileSample",
    "SimulatedHistories",
    "SimulatedListing",
    "SimulatedProfile",
    "TailIndexSample",
    "dose_response_truth",
    "join_fremtpl2",
    "load_asiacomrisk",
    "load_ausautobi8999",
    "load_auscathist",
    "load_ausprivauto0405",
    "load_beaonre",
    "load_besecura",
    "load_casdataset",
    "load_danish",
    "load_danishmulti",
    "load_frempl1",
    "load_fremtpl2",
    "load_itamtplcost",
    "load_lossalaefull",
    "load_norfire",
    "load_swmotorcycle",
    "load_usautobi",
    "simulate_dose_response",
    "simulate_heavy_tail",
    "simulate_histories",
    "simulate_listing",
    "simulate_loss_and_alae",
    "simulate_portfolio",
    "simulate_profile",
    "simulate_quantiles",
    "simulate_tail_index",
]
