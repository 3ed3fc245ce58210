"""One module per paper. Each takes arrays and tables, never a data set."""
