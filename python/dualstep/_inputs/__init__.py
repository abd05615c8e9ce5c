"""Checks and converts arguments: arrays, labels, bounds and options. It knows no problem."""
