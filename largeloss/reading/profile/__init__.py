"""The risk profile: bands of sums insured or of policy limits, with their premium."""
