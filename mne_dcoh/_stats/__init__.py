"""Tests and intervals for every method, on one resampling engine."""
