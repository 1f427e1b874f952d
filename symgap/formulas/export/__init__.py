"""One writer for each format: `page` for text, LaTeX and notebooks, `python` and `c` for source code."""
