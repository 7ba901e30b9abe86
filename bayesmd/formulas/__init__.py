"""Scales that are a formula: published ones and least-squares fits."""
