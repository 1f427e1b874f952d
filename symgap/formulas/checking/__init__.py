"""`check`: reading a formula, and proving or refuting that it is the model's."""
