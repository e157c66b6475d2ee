# Stability, by Lyapunov functions.
import control

# A damped oscillator. The least P is the solution of Lyapunov's equation A'*P + P*A == -eye(2).
A = [[0, 1], [-1, -1]]
var P: symmetric(2)
damped = minimize trace(P) subject to P >> 0, A'*P + P*A << -eye(2)
assert damped.P == [[3/2, 1/2], [1/2, 1]]

# With the damping reversed there is none.
reversed = find subject to lyapunov([[0, 1], [-1, 1]], P)
assert reversed.status == infeasible

# A nonlinear system. V falls wherever x^2 < 1, so the largest level set of V in that strip is drawn to the origin.
V = x^2 + y^2
rate = lie_derivative(V, [-x + x^3 + y, -x - y], [x, y])
basin = minimize V subject to rate >= 0, V > 0
assert basin.value == 1

# A search for a polynomial: the Moore-Greitzer model of a jet engine has no quadratic Lyapunov function, but a quartic one.
engine = [-y - 3x^2/2 - x^3/2, 3x - y]
var W: polynomial([x, y], 2..2), U: polynomial([x, y], 2..4)
quadratic = find W subject to lyapunov_function(W, engine, [x, y])
assert quadratic.status == infeasible
quartic = find U subject to lyapunov_function(U, engine, [x, y])
assert quartic.status == feasible

# Every solution crosses these level sets inwards.
plot quartic.U subject to x in [-3, 3], y in [-6, 6] to "lyapunov.svg"

# Van der Pol's oscillator, run backwards: the largest level set of this function that is drawn to the origin.
var level
backwards = [-y, x + (x^2 - 1)*y]
region = maximize level subject to region_of_attraction(3x^2/2 - x*y + y^2, backwards, [x, y], level)
assert abs(region.value - 2.30448) < 1e-5
