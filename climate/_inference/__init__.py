"""Stage 5: what the ensemble says about Y. Arrays only, no files.

    which models are related?       families
    could it be chance?             chance, and screening for several candidates
    where does the link lie?        where
    what is Y?                      prediction/
    how wrong is the observation?   observation/

`findings` asks them in order. `features` is what they all see of a field.
"""
