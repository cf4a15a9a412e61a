"""How well known networks, and the papers' claims, are recovered."""
