"""McAssey's statistic, which sees only the distance of each point from the centre."""
