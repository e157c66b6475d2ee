# Functions with many local minima.

# Six local minima on [-1.1, 1.1]^2, all with the value 0.
deuflhard(x, y) = (exp(x^2 + y^2) - 3)^2 + (x + y - sin(3(x + y)))^2

# Problem 4 of the SIAM 100-digit challenge.
trefethen(x, y) = exp(sin(50x)) + sin(60exp(y)) + sin(70sin(x)) + sin(sin(80y)) - sin(10(x + y)) + (x^2 + y^2)/4

# De Jong's fifth function: 25 holes in a plateau, on [-50, 50]^2.
de_jong(x, y) = 1/(0.002 + sum(1/(5(i + 2) + j + 3 + (x - 16j)^6 + (y - 16i)^6) for i in -2..2 for j in -2..2))

# Hölder's table, on [-10, 10]^2. It has kinks along whole curves.
holder_table(x, y) = -abs(sin(x)*cos(y)*exp(abs(1 - sqrt(x^2 + y^2)/pi)))

rastrigin(x, y) = 20 + x^2 + y^2 - 10cos(2pi*x) - 10cos(2pi*y)
