"""What a solve returns, and its words."""
