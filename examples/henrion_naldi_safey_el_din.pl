# Scheiderer's spectrahedron, from Henrion, Naldi and Safey El Din, Exact algorithms for linear matrix
# inequalities (2016). It holds the Gram matrices of a quartic that is a sum of squares, but not of rational ones.
A = [[1, 0, x1, 0, -3/2 - x2, x3],
     [0, -2x1, 1/2, x2, -2 - x4, -x5],
     [x1, 1/2, 1, x4, 0, x6],
     [0, x2, x4, 2 - 2x3, x5, 1/2],
     [-3/2 - x2, -2 - x4, 0, x5, -2x6, 1/2],
     [x3, -x5, x6, 1/2, 1/2, 1]]
r = find subject to A >> 0 using exact(points=all)
assert r.rank == 2, minpoly(r.x1) == 8t^3 - 8t - 1

# Lovász's theta of the 5-cycle, as a least greatest eigenvalue.
var w[1..5]
B = [[1, w[1], 1, 1, w[5]], [w[1], 1, w[2], 1, 1], [1, w[2], 1, w[3], 1], [1, 1, w[3], 1, w[4]], [w[5], 1, 1, w[4], 1]]
theta = minimize lambda_max(B)
assert theta.value == sqrt(5)

# A stable system has a Lyapunov function.
M = [[0, 1], [-2, -3]]
var P: symmetric(2)
lyapunov = minimize trace(P) subject to M'*P + P*M << -eye(2), P >> 0
assert M'*lyapunov.P + lyapunov.P*M == -eye(2)
