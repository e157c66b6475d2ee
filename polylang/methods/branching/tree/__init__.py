"""The search itself: its open boxes, where to cut them, and how workers share them."""
