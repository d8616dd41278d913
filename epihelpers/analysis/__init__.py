"""Numerical analysis of any model. Knows no paper and draws nothing."""
