"""Compiling kernels with numba, and the machine instructions that they use."""
