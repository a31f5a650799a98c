"""Statements about a model: what they mean, and whether they are proved or refuted."""
