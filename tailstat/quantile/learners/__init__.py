"""How one parameter follows the covariates: folds, losses, rating terms and trees."""
