"""The notation that `derive`, `check` and `verify` share: its letters, reading them, and writing them."""
