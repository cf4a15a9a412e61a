"""The measures that take more than one formula."""
