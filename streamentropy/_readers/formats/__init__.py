"""One module for each file format: bytes in, symbols or cells out."""
