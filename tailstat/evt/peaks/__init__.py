"""What every fit of exceedances shares: the solver, the draws and the checks."""
