"""Statistics that compare a kernel density estimate with the null's density."""
