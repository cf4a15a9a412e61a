"""The registry, the door, the model class, and one file for each family of methods."""
