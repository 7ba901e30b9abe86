"""What every stage shares: errors, files, progress and TOML definitions."""
