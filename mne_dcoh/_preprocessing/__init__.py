"""Functions from data to data, and the checks that come before any fit."""
