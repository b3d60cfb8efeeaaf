"""Choice models stated in an analyst's terms, and turned into problems."""
