"""Cover types: the kinds of ground that form patches, and the mixed pixels on the edges between them."""
