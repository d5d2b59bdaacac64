"""What is decided, how a vector encodes it, and how it is scored."""
