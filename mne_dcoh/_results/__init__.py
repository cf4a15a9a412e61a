"""Labels, attributes and reductions of results."""
