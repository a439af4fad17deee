"""Where events are kept: Parquet files that never change, in a folder or in an S3 bucket."""
