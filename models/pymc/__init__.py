"""What the PyMC models share. Importing any module of this package imports PyTensor or PyMC."""
