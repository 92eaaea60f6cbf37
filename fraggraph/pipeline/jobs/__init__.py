"""A module for each rule of the workflow, whose function ``run`` takes a ``Job``."""
