"""The polling of live services."""
