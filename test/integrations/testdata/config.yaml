# No LMM fits this well, so an alert about it is sure to fire.
defaults:
  alerts:
    lmm_gap: 0.0000001
