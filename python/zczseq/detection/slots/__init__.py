"""The slot detector: `grid` places the slots, and `search` decides who is in one."""
