"""The comparison page, and the demo that ends in one."""
