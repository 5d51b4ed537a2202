"""The losses other than plain least squares, against glmnet and the other peers."""
