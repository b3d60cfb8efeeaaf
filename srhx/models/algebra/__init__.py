"""Problems written as formulas, and their translation into 0/1 variables.

1. `model` and `expressions` take what the user writes. Each formula is kept as `polynomials` with exact
   `constants`, and also as it was written, in the `transcript`.
2. `translation` turns whole numbers and their products into `bits`. A rule with one denominator becomes rows
   in `comparisons`; the objective and the rules with several become sums of ratios in `sums`.
3. `rows` rounds to floats. Nothing before it rounds.
4. A solution is checked against the transcript, in which nothing is multiplied out.
"""
