"""The priced method: column generation, zero-half cuts, then a restricted MIP."""
