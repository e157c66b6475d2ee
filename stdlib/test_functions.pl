# Standard test functions of global optimization.

# Minimum 0 at (1, 1), at the end of a narrow curved valley.
rosenbrock(x, y) = (1 - x)^2 + 100(y - x^2)^2

# Minimum 0 at four points, one of them (3, 2).
himmelblau(x, y) = (x^2 + y - 11)^2 + (x + y^2 - 7)^2

# Six local minima; the two global ones have the value -1.0316...
six_hump_camel(x, y) = 4x^2 - 2.1x^4 + x^6/3 + x*y - 4y^2 + 4y^4

# Minimum 3 at (0, -1).
goldstein_price(x, y) = (1 + (x + y + 1)^2*(19 - 14x + 3x^2 - 14y + 6x*y + 3y^2))
  * (30 + (2x - 3y)^2*(18 - 32x + 12x^2 + 48y - 36x*y + 27y^2))
