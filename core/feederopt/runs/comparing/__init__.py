"""Many runs of several algorithms on the same budget."""
