"""Methods for the functions of the table beyond exp and log.

`equal_forms` adds their identities to the direct method. `regions` is the method that adds
branches: from `expansions` and `taylor_heads` where terms cancel, from `tails` and `tail_steps` for
error functions, and from `gamma_products`. Open `regions` first.
"""
