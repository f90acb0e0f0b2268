"""The rule by which the figures and the dashboard mark a day as partly observed."""

# An observed fraction. Not 1, so that a logger's daily pause of up to 14 minutes marks no day.
PARTLY_OBSERVED_BELOW = 0.99
