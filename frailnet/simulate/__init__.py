"""Example cohorts, written as real files."""
