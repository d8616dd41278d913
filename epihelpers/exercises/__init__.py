"""Checks for the exercises, one module a paper, kept out of sight of the starter cells."""
