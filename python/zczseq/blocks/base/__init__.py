"""What every block builds on: its life, its errors, its input and its messages."""
