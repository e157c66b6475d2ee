g3 1 1 0	# With d = x + 2y - 1: minimize d^2 + 0.1n, subject to xy >= 3, 1 <= x, y <= 3, and n >= x for a whole n.
 3 2 1 0 0	# x + 2y is least at x = 3, y = 1 on the edge, or at x = sqrt(6) inside, where it is 2 sqrt(6); n is 3.
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 1 0 0 0
 4 3
 0 0
 0 0 1 0 0
V3 2 0
0 1
1 2
n-1
C0
o2
v0
v1
C1
n0
O0 0
o5
v3
n2
x1
0 2.5
r
2 3
2 0
b
0 1 3
0 1 3
3
k2
2
3
J0 2
0 0
1 0
J1 2
0 -1
2 1
G0 3
0 0
1 0
2 0.1
