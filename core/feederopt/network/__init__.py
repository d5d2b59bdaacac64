"""The network model: feeders, plans on them, and the formats they come in."""
