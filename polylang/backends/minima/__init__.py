"""Local and global minima of formulas on a box, by intervals; and of black boxes, by polynomial approximation."""
