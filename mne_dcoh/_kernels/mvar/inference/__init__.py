"""Sampling laws, and what prediction errors tell of their assumptions."""
