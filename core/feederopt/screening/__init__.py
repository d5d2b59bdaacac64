"""Questions that are put to every element in turn: its outage, and what it can host."""
