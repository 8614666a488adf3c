"""The prefix trie: its entries, sorting new points, and merging them in."""
