# Settings for all markets and for single ones: see docs/configuration.md.
# The services load this file again when it changes.
defaults: {}
markets: {}
