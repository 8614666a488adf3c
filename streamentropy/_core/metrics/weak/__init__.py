"""The weak metric, under which matches after the first mismatch count too."""
