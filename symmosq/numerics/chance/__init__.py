"""Runs with chance in them: the model's flows as events that befall whole individuals."""
