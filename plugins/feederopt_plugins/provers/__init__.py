"""Provers: lower bounds on the objective."""
