"""Statistics of the whitened sample, for a normal null."""
