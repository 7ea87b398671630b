"""Algebraic rewrites of EDGE text. Each rule is a module, and `catalogue` lists them."""
