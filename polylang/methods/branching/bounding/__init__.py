"""What shrinks a box, and so raises its bound on the goal. All of it rounds outwards."""
