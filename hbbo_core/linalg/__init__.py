"""Linear algebra that runs without the GIL: dense kernels, sparse LDL', and the QP."""
