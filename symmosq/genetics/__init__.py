"""Genotypes, and the Punnett table: mother × father → offspring."""
