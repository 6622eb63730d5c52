"""The one Monte Carlo driver: resamples, refitting, workers, and the rule for p-values."""
