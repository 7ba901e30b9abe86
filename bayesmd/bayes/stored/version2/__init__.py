"""What scales of format version 2 need: their own rule for who has a reference, and a check."""
