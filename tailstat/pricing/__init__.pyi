from .annual import AnnualLoss as AnnualLoss
from .annual import annual_loss as annual_loss
from .layer import Layer as Layer
from .listing_fit import ListingFit as ListingFit
from .listing_fit import fit_listing as fit_listing
from .per_claim import increased_limit_factors as increased_limit_factors
from .per_claim import price_layers as price_layers
