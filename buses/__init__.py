"""Controllers, receivers and timing rules of the three buses."""
