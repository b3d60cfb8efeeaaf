# @package _global_
# Table 3 of the paper: the heuristic, and LIN3 without and with its solution as a start.
study: table3
time_limit: 30
grid:
  sizes:
    - instance.m=5 instance.n=10
    - instance.m=5 instance.n=20
    - instance.m=5 instance.n=30
    - instance.m=10 instance.n=10
    - instance.m=10 instance.n=20
    - instance.m=10 instance.n=30
    - instance.m=20 instance.n=10
    - instance.m=20 instance.n=20
  seeds:
    - instance.seed=range(5)
  methods:
    - strategy=direct formulation=lin3
    - strategy=heuristic
    - strategy=warm_start formulation=lin3
