"""Methods for the functions of the table beyond exp and log.

`equal_forms` adds their identities to the direct method. `regions` is the method that brings in
`expansions`, `tails` and `gamma_products`. Open `regions` first.
"""
