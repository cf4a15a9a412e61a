"""One model of all channels, to keep: ``MVARModel`` and what it does."""
