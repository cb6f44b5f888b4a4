"""The search behind `tune`, which gives the loop one try after another."""
