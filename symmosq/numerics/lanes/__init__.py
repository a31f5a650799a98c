"""Many runs of one model at once, one to each lane of a vector."""
