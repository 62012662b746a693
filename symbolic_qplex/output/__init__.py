"""LaTeX, plots and files."""
