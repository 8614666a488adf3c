"""Shards: each holds one range of prefix order, and a stream has a group of them."""
