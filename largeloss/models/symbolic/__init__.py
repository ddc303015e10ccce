"""What the declarations share. Importing any of these modules imports PyMC."""
