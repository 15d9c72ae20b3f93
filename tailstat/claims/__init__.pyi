from .losses import read_losses as read_losses
from .periods import block_largest as block_largest
from .periods import block_maxima as block_maxima
from .periods import observed_years as observed_years
from .periods import yearly_rate as yearly_rate
from .policy_terms import ground_up as ground_up
