"""The forms that AMPL has beyond MathProg."""
