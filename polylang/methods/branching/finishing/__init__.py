"""From bounds that meet to the optimum itself: every minimizer, any digits, an exact value, or a ray."""
