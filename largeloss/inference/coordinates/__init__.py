"""Maps from a free vector to a declaration's variables. They never change a posterior."""
