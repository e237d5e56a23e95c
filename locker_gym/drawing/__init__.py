"""Pictures of a day."""
