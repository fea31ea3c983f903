"""Files of arrays and sheets: MATLAB, HDF5, NumPy and Excel. The table reader finds the heart in them."""
