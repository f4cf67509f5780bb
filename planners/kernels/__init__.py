"""What compiled kernels are made with: their decorators, arrays, records and cache."""
