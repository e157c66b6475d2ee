# Markowitz's efficient frontier: the least variance for each return that is asked for.
returns = [0.12, 0.10, 0.07]
covariance = [[0.040, 0.006, 0.002], [0.006, 0.025, 0.004], [0.002, 0.004, 0.010]]
var w[1..3] >= 0

safest(target) = minimize w'*covariance*w subject to sum(w) == 1, dot(returns, w) == target

# Where no weight is 0, the variance lies on Merton's parabola.
a = sum(covariance^-1*[1, 1, 1]); b = sum(covariance^-1*returns); c = returns'*covariance^-1*returns
parabola(target) = (a*target^2 - 2b*target + c)/(a*c - b^2)

print("return", "risk", "weights")
for percent in 9..12:
    r = safest(percent/100)
    print(percent, N(sqrt(r.value), 4), N(r.w, 3))
    if min(r.w) > 0:
        assert r.value == parabola(percent/100)
    else:
        assert r.value >= parabola(percent/100)
