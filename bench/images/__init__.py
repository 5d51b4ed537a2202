"""Total variation, against the primal-dual method and scikit-image."""
