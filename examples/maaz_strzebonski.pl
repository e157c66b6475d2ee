# The examples of Maaz and Strzeboński, A new method for reducing algebraic programs to polynomial programs.
import test_functions

# Defining polynomials (the paper's examples 2, 4 and 6).
assert minpoly(sqrt(x^2), z) == z^2 - x^2
assert minpoly(sqrt(x) + cbrt(x), z) == x^2 - x^3 - 6x^2*z + 3x^2*z^2 - 2x*z^3 - 3x*z^4 + z^6
assert minpoly(sqrt(x) - cbrt(x), z) == x^2 - x^3 + 6x^2*z + 3x^2*z^2 + 2x*z^3 - 3x*z^4 + z^6
assert minpoly(sqrt(1 + x^2) + x/y, z) == x^2 - y^2 - x^2*y^2 - 2x*y*z + y^2*z^2
assert minpoly(sqrt(x) + sqrt(y), z) == x^2 - 2x*y + y^2 - 2x*z^2 - 2y*z^2 + z^4

root_only = minimize sqrt(x)
assert root_only.value == 0

# Sections 4.3 and 4.2. The paper bounds these minima from below by 1.35029 and 819.11.
valley = minimize rosenbrock(x, y) + sqrt(x^2 + sqrt(y^2 + 1))
assert 1.35029 < valley.value < 1.35030

shifted = minimize goldstein_price(x, y) - sqrt(x - 1) - sqrt(y - 1)
assert abs(shifted.value - 819.11) < 0.005

# The paper's lowering of the second: one new variable, and two sign conditions.
explain minimize goldstein_price(x, y) - sqrt(x - 1) - sqrt(y - 1) using exact(lowering=expression)
