"""Fitting and evaluating the model. Internal."""
