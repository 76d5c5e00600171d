"""Each paper's statements as printed. They are compared with, and never used to derive."""
