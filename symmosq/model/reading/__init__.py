"""From a file to a Model, with one module for each table. Start at `build.py`."""
