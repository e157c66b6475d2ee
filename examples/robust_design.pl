# One feedback for a family of plants: an inverted pendulum whose stiffness k is anywhere from 1 to 3.
import control

plant(k) = [[0, 1], [k, -1/10]]
motor = [0, 1]
gust = [0, 1]
# What is to be kept small: the angle, and the effort.
angle = [[1, 0], [0, 0]]
effort = [0, 1]

var Q: symmetric(2), Y: matrix(1, 2)
design = minimize g subject to forall k in [1, 3]: h_infinity_feedback(plant(k), motor, gust, angle, effort, Q, Y, g)

# That infimum needs ever larger gains, so settle for a gain from the gust of 3/2.
chosen = find Q, Y subject to forall k in [1, 3]: h_infinity_feedback(plant(k), motor, gust, angle, effort, Q, Y, 3/2)
K = feedback_gain(chosen.Q, chosen.Y)

# A second proof, by another method: the closed loop has a negative trace and a positive determinant for every k.
closed = plant(k) + motor*K
check = prove trace(closed) < 0 and det(closed) > 0 subject to k in [1, 3]
assert check.status == proved
