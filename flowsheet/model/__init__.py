"""What a model is: variables, streams, units and the plant that holds them."""
