"""When alerts fire and resolve, and the order of events."""
