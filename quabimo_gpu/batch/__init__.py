"""Running many searches. The runner and resampling put the folders below together."""
