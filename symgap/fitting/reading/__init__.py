"""Surveys as people keep them: files, data frames and arrays, read into headways and decisions."""
