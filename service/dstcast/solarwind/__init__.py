"""From observations to what the models are given: screened, merged, propagated, averaged."""
