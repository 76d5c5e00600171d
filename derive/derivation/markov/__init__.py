"""Birth-death chains and reflected diffusions, from their rates to their formulas.

Both are a weight on a line. `axis` cuts the line where a rate changes its form; `geometric`,
`products` and `smooth` total the weight on one stretch; `line` joins the stretches, which
`chain_lines` and `diffusion_lines` choose. Each total is made twice: as a textbook writes it, and
`scaled`, so that code neither cancels nor overflows.

Open `birth_death` or `diffusion` first; `process` has what they share.
"""
