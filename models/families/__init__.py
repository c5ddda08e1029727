"""Life distributions: how lives vary at one condition."""
