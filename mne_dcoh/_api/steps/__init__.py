"""The steps that the statistical functions share."""
