"""Stage 5: what the ensemble says about Y. Arrays only, no files.

    which models are related?       relatives/
    could it be chance?             chance, and screening for several candidates
    where does the link lie?        where, and hypotheses for the user's own regions
    what is Y?                      prediction/
    how wrong is the observation?   observation/

`findings` asks them in order, and `maps/` of a whole map.
`features` is what they all see of a field.
"""
