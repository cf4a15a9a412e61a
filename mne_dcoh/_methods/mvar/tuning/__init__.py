"""The choices that are made once for all pairs and windows."""
