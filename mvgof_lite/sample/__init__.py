"""What is known of the data alone: their checks, their rounding and their covariates."""
