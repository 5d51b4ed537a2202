"""What the estimators share beneath their interface: samples, solves, grids and folds."""
