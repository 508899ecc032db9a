"""From a recording back to bits. Begin with `model`, from which the other steps follow."""
