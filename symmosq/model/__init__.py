"""Read a model file, validate it, and build one immutable Model."""
