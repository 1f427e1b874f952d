"""What `derive`, `check` and `verify` do with formulas: evaluate them, and decide whether one is zero."""
