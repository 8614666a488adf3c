"""Streams on Ray: starting it, the shard actors and the coordinator actor."""
