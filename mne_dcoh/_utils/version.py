"""The version of the package, and of what it stores."""

__version__ = "0.2.0"

# Raise this, and migrate in ``MVARModel.from_dataset``, when a stored name changes meaning.
FORMAT_VERSION = 1
