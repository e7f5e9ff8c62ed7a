"""A seeded, realistic panel of any size."""
