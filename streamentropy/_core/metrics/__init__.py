"""What one pass over a trie measures: nearness under each metric, and surprises."""
