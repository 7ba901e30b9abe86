"""Scoring scales on held-out events, and simulated networks to test them on."""
