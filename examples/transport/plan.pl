# Three mills supply four bakeries with flour at the least cost of freight. The data are made up.
mills = table("mills.csv"); bakeries = table("bakeries.csv"); freight = table("freight.csv")

var ship[mills, bakeries] >= 0
r = minimize sum(freight[m, b]*ship[m, b] for m in mills, b in bakeries) subject to
    supply: sum(ship[m, :]) <= mills.capacity[m] for m in mills
    demand: sum(ship[:, b]) >= bakeries.demand[b] for b in bakeries

# Each bakery buys from its cheapest mill, but Alder Creek is 40 short, which Birch Falls sends to Old Town for 1 more.
assert r.value == 210*4 + 340*3 + 150*5 + 260*4 + 40
r.multipliers.demand    # the cost of one more unit at each bakery
r.slacks.supply         # what each mill has left
write(r.ship, "plan.csv")
