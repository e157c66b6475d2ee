# Shortest paths and meeting points.
import geometry

# The Fermat point of a triangle. The least total distance d has d^2 = (a^2 + b^2 + c^2)/2 + 2*sqrt(3)*area.
fermat = minimize sum(distance([x, y], corner) for corner in [[0, 0], [4, 0], [1, 3]])
assert fermat.value^2 == (16 + 10 + 18)/2 + 2sqrt(3)*6

# Heron's problem: from (0, 1) to (3, 2) by way of the x-axis. Reflection makes the path straight.
heron = minimize distance([0, 1], [x, 0]) + distance([x, 0], [3, 2])
assert heron.value == distance([0, -1], [3, 2])

# Light that slows from speed 3 to speed 2 at the x-axis takes the quickest path, and so obeys Snell's law.
light = minimize distance([0, 1], [x, 0])/3 + distance([x, 0], [5, -2])/2
assert subs(x/distance([0, 1], [x, 0]), light)/3 == subs((5 - x)/distance([x, 0], [5, -2]), light)/2
