"""The slot detector: `grid` places the slots, `search` decides who is in one, `fit` holds them."""
