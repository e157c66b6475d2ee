"""Haverly's pooling problem (1978) in Pyomo. Local solvers often stop at a profit of 100 or 0; the best is 400.

Two crude oils meet in a pool. The pool and a third oil are blended into two products, each with a limit on sulfur.
It needs `pip install pyomo`, and `polylang` on the PATH.
"""

import pyomo.environ as pyo

SULFUR, COST = {"a": 3, "b": 1, "c": 2}, {"a": 6, "b": 16, "c": 10}
PRICE, DEMAND, MOST_SULFUR = {"x": 9, "y": 15}, {"x": 100, "y": 200}, {"x": 2.5, "y": 1.5}
POOLED, PRODUCTS = ["a", "b"], list(PRICE)

m = pyo.ConcreteModel()
m.into_pool = pyo.Var(POOLED, bounds=(0, 300))
m.from_pool = pyo.Var(PRODUCTS, bounds=(0, 300))
m.direct = pyo.Var(PRODUCTS, bounds=(0, 300))
m.sulfur = pyo.Var(bounds=(1, 3))
made = {p: m.from_pool[p] + m.direct[p] for p in PRODUCTS}
pooled = sum(m.from_pool.values())

m.balance = pyo.Constraint(expr=sum(m.into_pool.values()) == pooled)
m.mixing = pyo.Constraint(expr=sum(SULFUR[oil] * m.into_pool[oil] for oil in POOLED) == m.sulfur * pooled)
m.demand = pyo.Constraint(PRODUCTS, rule=lambda m, p: made[p] <= DEMAND[p])
m.quality = pyo.Constraint(
    PRODUCTS, rule=lambda m, p: m.sulfur * m.from_pool[p] + SULFUR["c"] * m.direct[p] <= MOST_SULFUR[p] * made[p]
)
revenue = sum(PRICE[p] * made[p] for p in PRODUCTS)
cost = sum(COST[oil] * m.into_pool[oil] for oil in POOLED) + COST["c"] * sum(m.direct.values())
m.profit = pyo.Objective(expr=revenue - cost, sense=pyo.maximize)
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("polylang").solve(m, options={"timeout": 60})
pyo.assert_optimal_termination(results)
print(f"profit {m.profit():g}, with {m.sulfur():g}% of sulfur in the pool")
print(f"one more unit of demand for y is worth {m.dual[m.demand['y']]:g}")
