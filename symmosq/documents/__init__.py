"""One document tree, written as LaTeX, HTML, Markdown or terminal text; and plots."""
