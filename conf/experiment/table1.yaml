# @package _global_
# Table 1 of the paper: the LP relaxations of the four formulations.
study: table1
time_limit: 30
grid:
  sizes:
    - instance.m=10 instance.n=30
    - instance.m=20 instance.n=50
    - instance.m=30 instance.n=50
  seeds:
    - instance.seed=range(5)
  methods:
    - strategy=relaxation formulation=lin1,lin2,lin3,lin4
