"""The witnesses: values for the paper's letters that are found without the formula under test."""
