# Experiments of Safey El Din, Scholten and Trélat, Probabilistic algorithm for computing all local minimizers of
# Morse functions on a compact domain. Here the counts are proved.
import landscapes

flat = minima deuflhard(x, y) subject to [x, y] in [-1.1, 1.1]
doubled = minima deuflhard(x, y) + deuflhard(z, w) subject to [x, z] in [-0.1, 1.1], [y, w] in [-1.1, 0.1]
assert flat.count == 6, doubled.count == 9

# The paper's own method, which needs only values, and proves nothing.
fitted = minima deuflhard(x, y) subject to [x, y] in [-1.1, 1.1] using chebyshev(degree=20)
assert fitted.count == 6

wild = minima trefethen(x, y) subject to [x, y] in [-1, 1] using interval(points=all)
assert wild.count == 2720

# Each of the 25 holes has a minimum, and those in the middle row or column have more than one.
holes = minima de_jong(x, y) subject to [x, y] in [-50, 50]
assert holes.count > 25

# The kinks stay undecided, so there is no count; the first point is a global minimizer.
table = minima holder_table(x, y) subject to [x, y] in [-10, 10]
assert abs(abs(table.x) - 8.055) < 0.001, abs(abs(table.y) - 9.664) < 0.001

# A dense polynomial needs no box, and its minima are exact. black_boxes.py sees one through noise.
ripples = sum((8t^4 - 8t^2 + 1) for t in [x, y, z]) + (x + 2y - z + 1)^4/1000
dense = minima ripples
assert dense.count == 8
