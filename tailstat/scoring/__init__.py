"""Scores for tails."""

from tailstat.scoring.curves import tail_score
from tailstat.scoring.ranking import rank_tails
from tailstat.scoring.result import TailRanking

__all__ = ["TailRanking", "rank_tails", "tail_score"]
