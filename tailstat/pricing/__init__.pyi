from .per_claim import increased_limit_factors as increased_limit_factors
from .per_claim import price_layers as price_layers
