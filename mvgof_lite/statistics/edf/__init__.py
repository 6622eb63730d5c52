"""Statistics that compare the empirical distribution function with the null's."""
