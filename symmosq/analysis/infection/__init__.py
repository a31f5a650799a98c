"""Can infection invade? R0, and what moves it."""
