"""Which turbine feeds which: one file a method."""
