"""What is asked, checked and converted once."""
