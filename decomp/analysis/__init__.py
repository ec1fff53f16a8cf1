"""A dispatch to numbers: indicators, pinch and composite curves, exergy, finance."""
