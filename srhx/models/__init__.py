"""Turning ranges, prices, sites and formulas into a `Problem`, and a solution back into their terms.

The five logit models are in `logit` (assortment and capture), `pricing`, `product_line` and `location`. Each
reads its data through `input_matrix`, and ends in a `market.Market`, which applies the rules that
`rule_arguments` describes. `inputs` has the types of the arguments. `algebra` translates a `Model`.

After a search, `accounts` gives a point's figures, `settling` checks a model's optimum against its formulas,
and `conflict` finds the rules that clash.
"""
