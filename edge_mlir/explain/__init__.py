"""What the compiler has made of a program, in words."""
