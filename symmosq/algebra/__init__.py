"""Real algebra that knows no biology: signs, short conditions, roots, systems and spectra."""
