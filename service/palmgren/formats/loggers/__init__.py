"""One module per logger format. Each defines `FORMAT`, and is found by being here."""
