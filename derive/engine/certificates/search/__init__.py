"""The search for the steps of a certificate. Nothing here need be trusted: the script checks them.

The checker is run on a statement with no steps, and wherever it would stop, a step is sought that
lets it go on. Open `statements` first; `state` is what the other files share.
"""
