"""Models that a filter follows from sample to sample."""
