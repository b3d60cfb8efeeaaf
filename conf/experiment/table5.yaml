# @package _global_
# Table 5 of the paper: the solver's branch-and-bound against the one that readjusts coefficients.
study: table5
time_limit: 120
grid:
  sizes:
    - instance.m=10 instance.n=20
    - instance.m=20 instance.n=20
    - instance.m=30 instance.n=20
  seeds:
    - instance.seed=range(5)
  methods:
    - strategy=warm_start formulation=lin3,lin4 bounds=refined
    # The paper's algorithm, without the two steps that custom_bb adds to it.
    - strategy=custom_bb formulation=lin3,lin4 bounds=refined strategy.split_sizes=false strategy.fixing=false
