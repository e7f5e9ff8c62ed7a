"""`check --draft-config`: a config of guesses, for the user to confirm."""
