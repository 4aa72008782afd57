"""Builds the models of the site, the wind, the turbines and the impacts from what the readers return."""
