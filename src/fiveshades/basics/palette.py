"""Colours of figures and of the live page. The colour-blind can tell those of each set apart."""

# Okabe and Ito's set, for series and shades.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777", "#000000")
SHADE_COLOURS = {
    "S0": "#777777",
    "S1": "#D55E00",
    "S2": "#56B4E9",
    "S3": "#0072B2",
    "S3.5": "#CC79A7",
    "S4": "#009E73",
}
# From Paul Tol's sets, so that no operator has a shade's colour. A scenario has at most eight.
OPERATOR_COLOURS = (
    "#332288",
    "#997700",
    "#882255",
    "#225555",
    "#AA4499",
    "#663333",
    "#6699CC",
    "#000000",
)
