"""The smooth part of the objective, and the certificate."""
