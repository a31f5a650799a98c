"""Matplotlib pictures of results. Each function draws on the axes that it is given."""
