"""Time courses in patches. Their cost grows with the patches plus the links."""
