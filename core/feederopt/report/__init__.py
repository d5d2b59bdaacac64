"""What people see: the terminal, and the files that a run writes."""
