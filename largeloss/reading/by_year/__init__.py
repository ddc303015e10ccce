"""Tables by year: the index, the premium, rate changes, exposure and floors."""
