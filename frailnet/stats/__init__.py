"""Metrics, intervals and tests: predictions in, numbers out."""
