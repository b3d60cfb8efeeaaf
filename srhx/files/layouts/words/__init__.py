"""What a single heading, cell or line means, in each of its usual spellings. Nothing here knows a layout."""
