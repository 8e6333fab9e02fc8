"""Measures accuracy and overhead. Run it through `make bench`."""
