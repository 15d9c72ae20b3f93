"""The piecewise Pareto severity of a listing."""

from tailstat.io.store.records.tails import KINDS as TAILS
from tailstat.io.store.tree import Kind

KINDS = {
    "PiecewiseTail": Kind("core.piecewise.PiecewiseTail", TAILS["Tail"].fields),
    "ParetoBands": Kind("core.piecewise.ParetoBands", "knots alphas"),
    "DrawnAlphas": Kind("pricing.experience.alphas.DrawnAlphas", "fits top factors seed"),
    "BandFit": Kind("pricing.experience.alphas.BandFit", "edges posterior sampling"),
    "CellPosterior": Kind("pricing.experience.cells.Posterior", "weights modes means roots peaks"),
}
