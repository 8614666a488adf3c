"""From the shards' partial sums to an estimate and its error bars."""
