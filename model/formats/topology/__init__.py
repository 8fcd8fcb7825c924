"""One module for each topology format. Each reader fills a `builder.NetworkBuilder` with `records`."""
