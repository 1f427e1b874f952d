"""The paper's notation: its letters, and how a formula in them is printed and evaluated."""
