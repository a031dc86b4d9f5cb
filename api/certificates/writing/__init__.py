"""From a solver's evidence to a certificate. Nothing here need be trusted."""
