# Certified answers. With --certificate FILE, the last query's proof is saved for `polylang check`.
import classics

quartic = minimize x^4 + y^4 + z^4 - 4x*y*z + x + y + z using sos
assert quartic.lower <= root_of(65536t^6 + 393216t^5 + 1056768t^4 + 1011712t^3 - 421376t^2 - 437152t + 166419, 1) <= quartic.upper

# Parrilo and Sturmfels's witness that two parabolas don't meet.
apart = find subject to x - y^2 + 3 >= 0, y + x^2 + 2 == 0 using sos
assert apart.status == "infeasible"

# Motzkin's polynomial is no sum of squares, but a multiple of it is.
sos(motzkin(x, y))
prove motzkin(x, y) >= 0 using sos
