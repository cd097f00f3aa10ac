"""Dispatching rules for laboratories whose machines process several orders at once."""
