"""Three ranges of seeds, so that no result is reported on a day that was learned or chosen on."""

REPORTING_SEED = 0
VALIDATION_SEED = 1_000_000
TRAINING_SEED = 2_000_000
