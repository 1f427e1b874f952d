"""Reading the files that people save: their encoding, their rows, and the numbers in their cells."""
