# @package _global_
# Table 4 of the paper: LIN3 without and with refined bounds.
study: table4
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
    - instance.m=4 instance.n=50
    - instance.m=2 instance.n=100
  seeds:
    - instance.seed=range(5)
  methods:
    - strategy=warm_start formulation=lin3 bounds=isbell_marlow,refined
