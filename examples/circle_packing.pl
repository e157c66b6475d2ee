# The largest equal circles that fit.
import geometry

# Two in the unit square lie along a diagonal.
two = maximize r subject to r <= [a, b, c, d], [a, b, c, d] <= 1 - r, squared_distance([a, b], [c, d]) >= 4r^2 using exact
assert two.value == 1 - sqrt(2)/2

# Three in the unit disc, each touching its rim; turn the disc until the first is on the x-axis.
centres = [[1 - r, 0], [a, b], [c, d]]
three = maximize r subject to 0 <= r <= 1/2, sphere(centres[2], 0, 1 - r), sphere(centres[3], 0, 1 - r),
  squared_distance(centres[i], centres[j]) >= 4r^2 for i in 1..3 for j in i + 1..3 using exact
assert three.value == 2sqrt(3) - 3
