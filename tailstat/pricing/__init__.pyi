from .aggregate.annual import AnnualLoss as AnnualLoss
from .aggregate.annual import annual_loss as annual_loss
from .aggregate.per_claim import increased_limit_factors as increased_limit_factors
from .aggregate.per_claim import price_layers as price_layers
from .contracts.layer import Layer as Layer
from .experience.fit import fit_listing as fit_listing
from .experience.listing_fit import ListingFit as ListingFit
