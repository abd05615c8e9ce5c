"""Projection, regression and other problems with a matrix of linear constraints or data."""
