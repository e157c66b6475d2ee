# Exercises of a calculus course, in closed form.

# The cheapest can of 355 ml is as high as it is wide.
can = minimize 2pi*r^2 + 2pi*r*h subject to pi*r^2*h == 355, r > 0, h > 0
assert can.h == 2can.r

# The longest ladder that goes round a corner between corridors of widths 8 and 1.
ladder = minimize 8csc(t) + sec(t) subject to t in (0, pi/2)
assert ladder.value == 5sqrt(5)

# A logistic population grows fastest at half its limit.
P(t) = 100/(1 + 9exp(-t/2))
growth = maximize P'(t)
assert P(growth.t) == 50

# Compound interest never reaches e.
interest = maximize (1 + 1/n)^n subject to n > 0
assert interest.status == unattained, interest.value == e

# Jordan's inequality, which is tight at both ends.
jordan = prove sin(x) >= 2x/pi subject to x in [0, pi/2]
assert jordan.status == proved
