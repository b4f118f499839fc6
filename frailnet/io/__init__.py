"""Files to tables, recordings and cohorts."""
