"""R-R intervals, as heart-rate monitors and spreadsheets save them."""
