"""From users' values to batches of symbols: alphabets, tokens, bins and gaps."""
