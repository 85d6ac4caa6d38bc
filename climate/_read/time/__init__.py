"""Which time steps are used, with what weights, and the statistic that is taken of them."""
