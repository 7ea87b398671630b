"""The GPU back end: kernels and host code from the planned stage, their PTX, and their simulation."""
