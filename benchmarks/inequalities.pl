# Inequalities from olympiads and problem books, for inequalities.py. Each is true.
prove a/(b + c) + b/(c + a) + c/(a + b) >= 3/2 subject to [a, b, c] > 0  # Nesbitt
prove cyclic_sum(a^2*b*(a - b), [a, b, c]) >= 0 subject to a + b > c, b + c > a, c + a > b  # IMO 1983
prove x*y + y*z + z*x - 2x*y*z <= 7/27 subject to [x, y, z] >= 0, x + y + z == 1  # IMO 1984
prove cyclic_sum(1/(a^3*(b + c)), [a, b, c]) >= 3/2 subject to [a, b, c] > 0, a*b*c == 1  # IMO 1995
prove (a - 1 + 1/b)*(b - 1 + 1/c)*(c - 1 + 1/a) <= 1 subject to [a, b, c] > 0, a*b*c == 1  # IMO 2000
prove cyclic_sum(a/sqrt(a^2 + 8b*c), [a, b, c]) >= 1 subject to [a, b, c] > 0  # IMO 2001
prove cyclic_sum((x^5 - x^2)/(x^5 + y^2 + z^2), [x, y, z]) >= 0 subject to [x, y, z] > 0, x*y*z >= 1  # IMO 2005
prove abs(cyclic_sum(a*b*(a^2 - b^2), [a, b, c])) <= 9sqrt(2)/32*(a^2 + b^2 + c^2)^2  # IMO 2006
prove cyclic_sum(x^2/(x - 1)^2, [x, y, z]) >= 1 subject to x*y*z == 1  # IMO 2008
prove (a + 2b + 3c + 4d)*a^a*b^b*c^c*d^d < 1 subject to a >= b, b >= c, c >= d, d > 0, a + b + c + d == 1  # IMO 2020
prove cyclic_sum(a/(b + c + 1), [a, b, c]) + (1 - a)*(1 - b)*(1 - c) <= 1 subject to [a, b, c] in [0, 1]  # USAMO 1980
prove a*b + b*c + c*a - a*b*c <= 2 subject to [a, b, c] >= 0, a^2 + b^2 + c^2 + a*b*c == 4  # USAMO 2001
prove (a*b + b*c + c*a)*cyclic_sum(1/(a + b)^2, [a, b, c]) >= 9/4 subject to [a, b, c] > 0  # Iran 1996
prove sqrt(x + y + z) >= cyclic_sum(sqrt(x - 1), [x, y, z]) subject to [x, y, z] > 1, 1/x + 1/y + 1/z == 2  # Iran 1998
prove cyclic_sum(sqrt(a + b - c), [a, b, c]) <= sqrt(a) + sqrt(b) + sqrt(c) subject to a + b > c, b + c > a, c + a > b  # APMO 1996
prove (1 + a/b)*(1 + b/c)*(1 + c/a) >= 2(1 + (a + b + c)/cbrt(a*b*c)) subject to [a, b, c] > 0  # APMO 1998
prove (a^2 + 2)*(b^2 + 2)*(c^2 + 2) >= 9(a*b + b*c + c*a) subject to [a, b, c] > 0  # APMO 2004
prove cyclic_sum(a^2/sqrt((1 + a^3)*(1 + b^3)), [a, b, c]) >= 4/3 subject to [a, b, c] > 0, a*b*c == 8  # APMO 2005
prove cyclic_sum((b + c - a)^2/(a^2 + (b + c)^2), [a, b, c]) >= 3/5 subject to [a, b, c] > 0  # Japan 1997
prove cyclic_sum(1/sqrt(1 + a^2), [a, b, c]) <= 3/2 subject to [a, b, c] > 0, a + b + c == a*b*c  # Korea 1998
prove sqrt(a) + sqrt(b) + sqrt(c) >= a*b + b*c + c*a subject to [a, b, c] > 0, a + b + c == 3  # Russia 2002
prove 2(x + y + z) - x*y*z <= 10 subject to x^2 + y^2 + z^2 == 9  # Vietnam 2002
prove cyclic_sum(a/(b + c), [a, b, c, d]) >= 2 subject to [a, b, c, d] > 0  # Shapiro, in 4 variables
prove cyclic_sum(a/(b + c), [a, b, c, d, f]) >= 5/2 subject to [a, b, c, d, f] > 0  # Shapiro, in 5
prove 4cyclic_sum(a^4, [a, b, c, d]) + 8a*b*c*d >= symmetric_sum(a^2*b^2, [a, b, c, d]) subject to [a, b, c, d] >= 0  # Turkevich
prove (a^2 + b^2 + c^2)^2 >= 3cyclic_sum(a^3*b, [a, b, c])  # Cirtoaje's quartic
prove cyclic_sum(sqrt(2a/(a + b)), [a, b, c]) <= 3 subject to [a, b, c] > 0  # Cirtoaje's roots
prove cyclic_sum(a/sqrt(a + b), [a, b, c]) <= 5/4*sqrt(a + b + c) subject to [a, b, c] >= 0  # Garfunkel
prove 3(a + b + c) >= 8cbrt(a*b*c) + cbrt((a^3 + b^3 + c^3)/3) subject to [a, b, c] > 0  # three means
prove cyclic_sum((a^2 - b*c)*sqrt(b + c), [a, b, c]) >= 0 subject to [a, b, c] > 0  # roots with factors of both signs
