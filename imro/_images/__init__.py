"""Total variation. Inside this package an image is a real vector: a plane of pixels for each channel."""
