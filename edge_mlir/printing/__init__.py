"""From the surface syntax back to EDGE text, and to LaTeX."""
