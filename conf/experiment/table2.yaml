# @package _global_
# Table 2 of the paper: the four formulations, solved exactly.
study: table2
time_limit: 30
grid:
  sizes:
    - instance.m=10 instance.n=10
    - instance.m=10 instance.n=20
    - instance.m=10 instance.n=30
    - instance.m=20 instance.n=10
    - instance.m=20 instance.n=20
    - instance.m=30 instance.n=10
    - instance.m=30 instance.n=20
  seeds:
    - instance.seed=range(5)
  methods:
    - strategy=direct formulation=lin1,lin2,lin3,lin4
