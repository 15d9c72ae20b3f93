by_layer <- function(object, layers) invoke(object, "by_layer", tower(layers))
