"""A file read into named fields, whatever its syntax: a table, a log of words, or JSON.

Open `source` first, and then `syntax`, which tells the syntaxes apart.
"""
