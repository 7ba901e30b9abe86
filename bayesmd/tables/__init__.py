"""Tables as people save them, turned into frames with fixed columns."""
