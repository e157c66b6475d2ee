# Points are lists. The sets are constraints: `minimize ... subject to simplex(x)`.

distance(p, q) = norm(p - q)
sphere(p, centre, radius) = dot(p - centre, p - centre) == radius^2
ball(p, centre, radius) = dot(p - centre, p - centre) <= radius^2
simplex(p) = p >= 0, sum(p) == 1
