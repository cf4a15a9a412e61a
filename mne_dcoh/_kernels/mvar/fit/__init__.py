"""Models from a fixed set of rows, or from lagged covariances."""
