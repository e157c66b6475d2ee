# The appendix of Greuet and Safey El Din, Probabilistic algorithm for polynomial optimization over a real
# algebraic set (2014). The names are the paper's.

# Two infima that no point attains.
nonreached = minimize (x1*x2 - 1)^2 + x2^2 + x3^2 + 42 subject to x3 == 0
assert nonreached.status == "unattained", nonreached.value == 42

g = x1^2 - x1*x2 + x1*x2*x3 + x2 + 3
nonreached2 = minimize (x1*x2 - 1)^2 + x2^2 + x3^2*g + (x1 + 1)*g^3 + 42 subject to g == 0
assert nonreached2.status == "unattained", nonreached2.value == 42

# The minimum is an isolated value of the objective.
isolated = minimize (x1^2 + x2^2 - 2)*(x1^2 + x2^2) subject to (x1^2 + x2^2 - 1)*(x1 - 3) == 0
assert isolated.value == -1, isolated.count == "infinite"

# The minimum is attained, and is also a limit at infinity.
reachedasympt = minimize (10000(x1*x2 - 1)^4 + x1^6)*x2^6 + x3^2/124 + 42 subject to x3 == 0
assert reachedasympt.status == "optimal", reachedasympt.value == 42

# The minimizer is a cusp, where there is no Lagrange multiplier.
ggsz2012 = minimize (x1 + 1)^2 + x2^2 subject to x1^3 == x2^2
assert ggsz2012.value == 1, ggsz2012.x1 == 0, ggsz2012.x2 == 0

import classics
nie2011 = minimize robinson(x1, x2, x3) subject to x1 + x2 + x3 == 1
assert nie2011.status == "optimal", nie2011.value == 0

v = [x1, x2, x3, x4]
laxlax = minimize prod(v) - sum(v[i]*prod(v[j] - v[i] for j in 1..4 if j != i) for i in 1..4)
  subject to x1 == 0, x2 == x3, x3 == x4
assert laxlax.status == "optimal", laxlax.value == 0

# Maximum cuts of two graphs on five vertices.
signs = [s^2 == 1 for s in [x1, x2, x3, x4, x5]]
maxcut5_1 = minimize -98 + 11.5x1*x2 + 8x1*x3 + 9x1*x4 + 8.5x1*x5 + 12.5x2*x3
  + 13x2*x4 + 11.5x2*x5 + 7x3*x4 + 12x3*x5 + 5x4*x5
  subject to signs
maxcut5_2 = minimize -31 + 3x1*x2 + 3x1*x3 + 4x1*x4 + 5x1*x5 + 2.5x2*x3
  + 2.5x2*x4 + 3x2*x5 + 2x3*x4 + 3x3*x5 + 3x4*x5
  subject to signs
assert maxcut5_1.value == -126, maxcut5_2.value == -40

# Optimal control in M steps. The values to check against are from Newton's method, started at many points.
var p[1..5], q[1..5]
cost(M) = sum(p[i]^2 + q[i]^2 for i in 1..M - 1)/M
dynamics(M) = q[1] == 1, q[i + 1] == q[i] + (q[i]^2 - p[i])/(M - 1) for i in 1..M - 2
coleman5 = minimize cost(5) subject to dynamics(5)
coleman6 = minimize cost(6) subject to dynamics(6)
assert abs(coleman5.value - 1.260833578542584563) < 1e-17, abs(coleman6.value - 1.324410625428293444) < 1e-17

# Vor1, from the Voronoi diagram of three lines, is not printed in the paper. This reconstruction has the 6 variables,
# degree 8 and 63 terms of the paper's table, but has not been compared with the authors' file. The solver sees it
# expanded, not as squares.
vor1 = minimize 16(a*u + a*u^2)^2
  + (a*y + a*β + 2a*u*y + 4a*β*u - a^2*x - a^2*α + 4a*β*u^2 - 2a^2*α*u)^2
  + (y + β + 2β*u - a*x - a*α - 2a*u*x - 4a*α*u - 4a*α*u^2)^2
assert vor1.status == "optimal", vor1.value == 0
