"""Colours of figures and of the live page: Okabe and Ito's, which the colour-blind tell apart."""

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#000000")
SHADE_COLOURS = {
    "S0": "#777777",
    "S1": "#D55E00",
    "S2": "#56B4E9",
    "S3": "#0072B2",
    "S3.5": "#CC79A7",
    "S4": "#009E73",
}
