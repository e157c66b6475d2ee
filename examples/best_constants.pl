# The best C in x[1]*x[2] + ... + x[n-1]*x[n] <= C*(x[1]^2 + ... + x[n]^2), for each n.
def best_constant(n):
    var x[1..n]
    r = maximize sum(x[i]*x[i + 1] for i in 1..n - 1) subject to sum(x[i]^2 for i in 1..n) == 1
    return r.value

# Each is half the largest eigenvalue of a path with n vertices, which is 2cos(pi/(n + 1)).
for n in 2..5:
    C = best_constant(n)
    print(n, C, N(C, 6))
    assert C == cos(pi/(n + 1))
