"""What the pictures of a network share: its links, its places and its axes."""
