# Stability. P is a symmetric matrix, as from `var P: symmetric(n)`.

# Feasible exactly if every solution of dx/dt = A*x tends to 0; then x'*P*x is a Lyapunov function.
lyapunov(A, P) = P >> eye(len(A)), A'*P + P*A << -eye(len(A))

# The same for the iteration x -> A*x.
discrete_lyapunov(A, P) = P >> eye(len(A)), A'*P*A - P << -eye(len(A))

# How fast V changes along dx/dt = f, where f and x are lists.
lie_derivative(V, f, x) = dot(gradient(V, x), f)

# The solutions of dx/dt = A*x shrink at least as fast as exp(-rate*t). `maximize rate` finds the best.
decay_rate(A, P, rate) = P >> eye(len(A)), A'*P + P*A + 2rate*P << 0

# Gains of dx/dt = A*x + B*w, z = C*x + D*w, where A is stable. A list is a column; D may be 0.

# The H-infinity norm is at most g, by the bounded real lemma. `minimize g` finds it.
h_infinity(A, B, C, D, P, g) = P >> 0,
    block([[A'*P + P*A, P*B, C'], [B'*P, -g*eye(len(B')), block([[D + 0*C*B]])'], [C, D, -g*eye(len(C))]]) << 0

# With D = 0, the square of the H2 norm is at most `square`. The least P is the controllability Gramian.
h2_squared(A, B, C, P, square) = P >> 0, A*P + P*A' + block([[B]])*B' << 0, trace(C*P*C') <= square

# State feedback for dx/dt = A*x + B*u. Q is symmetric, and Y is as from `var Y: matrix(inputs, states)`.

# Feasible exactly if some u = K*x makes every solution tend to 0. Then K = feedback_gain(Q, Y) does.
state_feedback(A, B, Q, Y) = Q >> eye(len(A)), A*Q + Q*A' + B*Y + (B*Y)' << -eye(len(A))
feedback_gain(Q, Y) = Y*Q^-1

# With a disturbance E*w added, that K also keeps the H-infinity norm from w to z = C*x + D*u below g.
h_infinity_feedback(A, B, E, C, D, Q, Y, g) = definite(Q),
    block([[A*Q + Q*A' + B*Y + (B*Y)', E, (C*Q + D*Y)'], [E', -g*eye(len(E')), 0], [C*Q + D*Y, 0, -g*eye(len(C))]]) ≺ 0

# Nonlinear systems dx/dt = f, with an equilibrium at 0. V and B are polynomials, known or unknown, in the list x.

# V is at least |x|^2, is 0 at 0, and falls everywhere else. Then every solution tends to 0.
lyapunov_function(V, f, x) = subs(V, x, [0 for entry in x]) == 0,
    forall x: V >= dot(x, x),
    forall x: x != 0 implies lie_derivative(V, f, x) < 0

# The same where the condition `region` holds, such as x^2 + y^2 <= 1. If that has 0 inside, 0 attracts what is near.
local_lyapunov_function(V, f, x, region) = subs(V, x, [0 for entry in x]) == 0,
    forall x: V >= dot(x, x),
    forall x: x != 0 and region implies lie_derivative(V, f, x) < 0

# For such a V, every solution that starts where V < level tends to 0. `maximize level` finds the largest such set.
region_of_attraction(V, f, x, level) = forall x: x != 0 and V < level implies lie_derivative(V, f, x) < 0

# B is negative where the condition `start` holds and positive where `unsafe` does, and it never rises.
# Then no solution goes from the one to the other (Prajna and Jadbabaie, 2004). No equilibrium is needed.
barrier(B, f, x, start, unsafe) = forall x: start implies B <= -1,
    forall x: unsafe implies B >= 1,
    forall x: lie_derivative(B, f, x) <= 0
