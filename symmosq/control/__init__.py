"""The best release: a schedule by a direct method, checked by our own solver and by Pontryagin."""
