# Inequalities, proved or refuted.

am_gm = prove (a + b + c)/3 >= cbrt(a*b*c) subject to a >= 0, b >= 0, c >= 0
nesbitt = prove a/(b + c) + b/(a + c) + c/(a + b) >= 3/2 subject to a > 0, b > 0, c > 0
assert am_gm.status == "proved", nesbitt.status == "proved"

# The best constant in a^3 + b^3 >= k*a^2*b for positive numbers is 3/cbrt(4), by AM-GM on a^3/2, a^3/2 and b^3.
best = minimize a^3 + b^3 subject to a^2*b == 1, a > 0
assert best.value == 3/cbrt(4)

too_much = prove a^3 + b^3 >= 1.89a^2*b subject to a > 0, b > 0
assert too_much.status == "disproved"
