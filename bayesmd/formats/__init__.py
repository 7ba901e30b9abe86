"""Bulletins and station files in; catalogues out."""
