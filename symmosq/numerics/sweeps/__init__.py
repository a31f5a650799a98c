"""One model run at many values of its parameters and its start."""
