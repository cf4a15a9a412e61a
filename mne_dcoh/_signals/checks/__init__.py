"""The one set of checks, behind every analysis, check_data and prepare.

No tolerance here is absolute.
"""
