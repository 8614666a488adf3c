"""The prefix trie: its entries and keys, its buckets, merging points in, and its running sums."""
