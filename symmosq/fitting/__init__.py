"""Parameters from data, by likelihood, with intervals that carry over into what is derived."""
