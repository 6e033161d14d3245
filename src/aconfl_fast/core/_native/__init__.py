"""The only door to the C code in csrc/."""
