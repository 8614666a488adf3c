"""From the cells of any format to symbols: columns, numerals, masks and bins."""
