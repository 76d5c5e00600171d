"""Methods for the functions of the table beyond exp and log.

`equal_forms` adds their identities to the direct method. `regions` is the method that adds
branches: from `expansions` and `taylor_heads` where terms cancel, from `tails`, `tail_steps` and
`twin_tails` for error functions, and from `gamma_products`. Open `regions` first.
"""
