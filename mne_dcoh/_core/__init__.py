"""The protocols, the registry, the request and its plan. No family is known here by name."""
